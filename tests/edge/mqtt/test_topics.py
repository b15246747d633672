from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from stresswave.errors import InputError
from stresswave.mqtt import topics


@pytest.mark.parametrize(
    "device", ["a/b", "+", "#", "a+", "..", "../x", "a\\b", "", "a\n", "a\0", "$SYS", "x" * 65]
)
def test_an_id_that_could_leave_its_place_is_refused_with_a_usable_suggestion(device):
    with pytest.raises(InputError) as error:
        topics.topic(device, "state")
    assert topics.is_device_id(str(error.value).split("'")[-2])


@given(st.text("ab1-_./+#\\ \n", max_size=3))
def test_any_accepted_id_is_one_topic_level_and_one_folder(device):
    if topics.is_device_id(device):
        assert topics.split_topic(topics.topic(device, "state")) == (device, "state")
        assert (Path("/state") / device).resolve().parent == Path("/state")
        assert not set(device) & set("+#")
