import io
import json
import zipfile

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rigs.cli import assert_refused, stresswave
from stresswave.errors import InputError
from stresswave.model import MAX_BUNDLE_BYTES, load_model, model_from_bytes, shipped_model
from stresswave.model.bundle import MAX_UNPACKED_BYTES, pack

SMALL = load_model("fp1")


def rewritten(change_index=lambda index: None, **replaced):
    with zipfile.ZipFile(io.BytesIO(SMALL.data)) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    index = json.loads(members["bundle.json"])
    change_index(index)
    members["bundle.json"] = json.dumps(index)
    members["classifier-0.py"] = replaced.get("source", members["classifier-0.py"])
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def test_a_loaded_model_packs_to_an_equal_bundle():
    again = model_from_bytes(pack(SMALL.channels, SMALL.signal, SMALL.heads, SMALL.card))
    assert [predictor.spec for predictor in again.heads] == [predictor.spec for predictor in SMALL.heads]
    assert (again.card, again.signal) == (SMALL.card, SMALL.signal)


@pytest.mark.parametrize(
    ("data", "reason"),
    [
        (lambda: b"", "not a .swm"),
        (lambda: SMALL.data[:-40], "damaged"),
        (lambda: bytes(MAX_BUNDLE_BYTES + 1), "larger than the limit"),
        (lambda: rewritten(source=" " * MAX_UNPACKED_BYTES), "unpacks past the limit"),
        (lambda: rewritten(source="def score(input): return len(input)"), "more than arithmetic"),
        (lambda: rewritten(source="def score(input): return input[0]"), "self-test failed on the margins"),
        (lambda: rewritten(source="def score(input): return 1.0 / 0.0"), "damaged"),
        (lambda: rewritten(lambda index: index.update(format=2)), "upgrade Stresswave"),
        (
            lambda: rewritten(lambda index: index["signal"].update(high_hz=30)),
            "self-test failed on the conditioned",
        ),
        (
            lambda: rewritten(lambda index: index["heads"][0]["features"].reverse()),
            "self-test failed on the features",
        ),
        (
            lambda: rewritten(lambda index: index["heads"][0]["scaling"]["gain"].pop()),
            "scaling does not match",
        ),
        (
            lambda: rewritten(lambda index: index["heads"][0]["calibration"].update(slope=float("nan"))),
            "not finite",
        ),
        (lambda: rewritten(lambda index: index.update(channels=["Cz"])), "channels"),
    ],
)
def test_a_bad_bundle_is_refused_with_its_reason(data, reason):
    with pytest.raises(InputError, match=reason):
        model_from_bytes(data())


@given(st.integers(0, len(SMALL.data) - 1), st.integers(1, 255))
def test_a_damaged_byte_is_refused_or_changes_nothing(position, flip):
    data = bytearray(SMALL.data)
    data[position] ^= flip
    try:
        model = model_from_bytes(bytes(data))
    except InputError:
        return
    assert [predictor.spec for predictor in model.heads] == [predictor.spec for predictor in SMALL.heads]


@pytest.mark.parametrize("wrong", [None, 3, "text", [], [[]], {}])
@pytest.mark.parametrize(
    "key", ["channels", "signal", "heads", "self_test", "view", "features", "classifier"]
)
def test_a_field_of_the_wrong_type_is_refused(key, wrong):
    with pytest.raises(InputError):
        model_from_bytes(
            rewritten(lambda index: (index if key in index else index["heads"][0]).update({key: wrong}))
        )


@pytest.mark.parametrize(
    ("channels", "name"),
    [
        (["EEG PZ-Ref", "t7", "T8", "FP2", "fp1."], "five"),
        (["Fp1", "Fp2", "C3", "C4", "T5", "T6", "O1", "O2"], "cyton8"),
        (["Fp1", "Fp2", "T7", "T8"], "four"),
        (["TP9", "AF7", "AF8", "TP10"], "muse"),
        (["Fp1", "Fp2", "Cz"], "forehead"),
        (["Fp1"], "fp1"),
    ],
)
def test_the_shipped_model_that_fits_is_chosen(channels, name):
    assert shipped_model(channels).card["name"] == name


def test_channels_that_no_shipped_model_fits_get_the_fix():
    with pytest.raises(InputError, match=r"No shipped model fits the channels Cz.*--channels"):
        shipped_model(["Cz"])


def test_the_models_command_lists_shows_and_refuses(tmp_path):
    assert "unvalidated" in stresswave("models").stdout
    assert "PhysioNet" in stresswave("models", "fp1").stdout
    (tmp_path / "cut.swm").write_bytes(SMALL.data[:500])
    assert_refused(stresswave("models", tmp_path / "cut.swm"), "damaged", "stresswave train")
