import json
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rigs.sittings import journal_of
from stresswave.errors import InputError
from stresswave_host.sittings.collecting import place_takes
from stresswave_host.sittings.journal import Take, load_journal
from stresswave_host.sittings.manifests import stretches
from stresswave_host.sittings.wearers import Wearer

TAKES = [Take(n, "calm", "test", 10 + 30 * n, 30 + 30 * n) for n in range(3)]
MARKERS = {
    f"{edge} {n}": getattr(take, edge) for n, take in enumerate(TAKES) for edge in ("start_s", "end_s")
}


def placed(onsets, duration_s):
    return [
        (span.take, span.start_s, span.end_s) for span in place_takes(TAKES, MARKERS, "f", onsets, duration_s)
    ]


@given(st.sets(st.sampled_from(sorted(MARKERS)), min_size=1), st.integers(-10, 500))
def test_any_one_marker_places_every_take(arrived, offset_s):
    onsets = {label: MARKERS[label] + offset_s for label in arrived}
    assert placed(onsets, 1000) == [
        (n, t.start_s + offset_s, t.end_s + offset_s) for n, t in enumerate(TAKES)
    ]


def test_takes_follow_the_sample_clock_where_it_drifts():
    assert placed({label: at * 1.01 for label, at in MARKERS.items()}, 100)[2] == (2, 70.7, 90.9)


def test_a_take_that_spans_a_restart_is_split_between_the_files():
    assert placed({"start_s 0": 10, "end_s 0": 30, "start_s 1": 40}, 47) == [(0, 10, 30), (1, 40, 47)]
    assert placed({"end_s 1": 8, "start_s 2": 18, "end_s 2": 38}, 40) == [(1, 0, 8), (2, 18, 38)]
    assert placed({"somebody else's": 5}, 100) == []


@pytest.mark.parametrize("name", ["../../etc", "..", "<b>Ada</b>", "=1+1", "李雷", "a/b\\c", "CON", "é" * 80])
def test_any_name_has_a_plain_folder_of_its_own(tmp_path, name):
    folder = Wearer(tmp_path, name).folder
    assert folder.parent == tmp_path / "wearers"
    assert folder.name.replace("-", "").isalnum()
    assert folder == Wearer(tmp_path, f" {name.upper()} ").folder != Wearer(tmp_path, name[:-1] + "x").folder


@pytest.mark.parametrize("name", ["", "  ", "a" * 81, "a\x1b[2J", "a\ud800"])
def test_unusable_names_are_refused(tmp_path, name):
    with pytest.raises(InputError, match="1 to 80 printable"):
        Wearer(tmp_path, name)


def test_a_wearer_is_in_one_piece_of_work_at_a_time(tmp_path):
    with Wearer(tmp_path, "Ada").claimed(), Wearer(tmp_path, "Ben").claimed():
        claim = Wearer(tmp_path, "ada").claimed()
        with pytest.raises(InputError, match="being recorded or retrained"):
            claim.__enter__()


def test_a_journal_is_read_back_and_a_newer_or_damaged_one_is_refused(tmp_path):
    journal, path = journal_of(Wearer(tmp_path, "Zoë"), "2026-03-10", [10, 10]), tmp_path / "sitting.json"
    journal.save(tmp_path)
    assert load_journal(tmp_path) == journal
    path.write_text(json.dumps(json.loads(path.read_bytes()) | {"format": 2}))
    with pytest.raises(InputError, match="newer"):
        load_journal(tmp_path)
    path.write_text("[]")
    with pytest.raises(InputError, match="damaged"):
        load_journal(tmp_path)


@given(st.data())
def test_a_journal_with_any_value_changed_is_refused_or_can_be_used(tmp_path_factory, data):
    ada = Wearer(tmp_path_factory.mktemp("data"), "Ada")
    journal_of(ada, "2026-03-10", [10, 10]).save(folder := ada.sitting_folder("one"))
    values = json.loads((folder / "sitting.json").read_bytes())
    part = data.draw(st.sampled_from([values, values["takes"][0], values["spans"][1]]))
    part[data.draw(st.sampled_from(sorted(part)))] = data.draw(
        st.sampled_from([None, -7, 99, "x", [0], math.nan])
    )
    (folder / "sitting.json").write_text(json.dumps(values))
    problems = []
    journals = ada.journals(problems.append)
    assert len(journals) + len(problems) == 1
    json.dumps([each.summary() for each in journals], allow_nan=False)
    list(stretches(ada, journals))
