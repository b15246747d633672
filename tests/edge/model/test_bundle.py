import io
import json
import zipfile

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rigs.cli import assert_refused, stresswave
from stresswave import StreamClassifier
from stresswave.errors import InputError
from stresswave.model import MAX_BUNDLE_BYTES, load_model, model_from_bytes, shipped_model
from stresswave.model.bundle import MAX_UNPACKED_BYTES, pack
from stresswave.model.card import card_lines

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
        (lambda: rewritten(lambda index: index.update(format=99)), "upgrade Stresswave"),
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
            "gain must be",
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


def places(value, path=()):
    """The path to every value of a JSON document, and to the first item of each list."""
    yield path, value
    items = (
        value.items() if isinstance(value, dict) else enumerate(value[:1]) if isinstance(value, list) else ()
    )
    for key, each in items:
        yield from places(each, (*path, key))


def with_value(path, value):
    def change(index):
        for key in path[:-1]:
            index = index[key]
        index[path[-1]] = value

    return rewritten(change)


PLACES = dict(places(json.loads(zipfile.ZipFile(io.BytesIO(SMALL.data)).read("bundle.json"))))
ANY_JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=4),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=4), inner, max_size=3),
    max_leaves=5,
)


@pytest.mark.parametrize(
    "wrong", ["nan", "1.0", 1e308, -1e308, 10**400, True], ids=lambda value: str(value)[:7]
)
def test_every_number_is_checked(wrong):
    numbers = [path for path, value in PLACES.items() if type(value) is float and path[0] != "card"]
    assert ("heads", 0, "calibration", "slope") in numbers
    for path in numbers:
        with pytest.raises(InputError):
            model_from_bytes(with_value(path, wrong))


@settings(max_examples=200)
@given(st.sampled_from([path for path in PLACES if path]), ANY_JSON)
def test_any_value_in_any_place_is_refused_or_gives_a_model_that_decides(path, value):
    try:
        model = model_from_bytes(with_value(path, value))
    except InputError:
        return
    assert card_lines(model)
    noise_uv = np.random.default_rng(0).normal(0, 10, (1, 3 * 512))
    decisions = StreamClassifier(model.channels, 256, model=model, baseline_s=0).push(noise_uv)
    assert len(decisions) == 3
    assert all(each.p_stress is None or 0 <= each.p_stress <= 1 for each in decisions)


def many_classifiers(index):
    source = "def score(input):\n" + "    var0 = input[0] * 1.0 + input[0] * 1.0\n" * 5000 + "    return var0"
    index["heads"] = [{**index["heads"][-1], "classifier": {"kind": "m2cgen", "source": source}}] * 12


@pytest.mark.parametrize(
    ("data", "reason"),
    [
        (lambda: rewritten(source="def score(input):\n " + "1;" * 900_000), "tokens"),
        (lambda: rewritten(source="def score(input):\n" + " 1\n" * 50_000), "statements"),
        (lambda: rewritten(many_classifiers), "together"),
        (lambda: with_value(("card", "notes"), [[]] * 1_000_000), "items"),
        (lambda: with_value(("card", "notes"), "a" * 1_000_000), "its card"),
        (lambda: with_value(("card", "notes"), json.loads("[" * 100 + "]" * 100)), "its card"),
    ],
)
def test_totals_are_bounded_before_any_code_is_parsed(data, reason, monkeypatch):
    bundle = data()
    monkeypatch.delattr("stresswave.model.arithmetic.ast")
    with pytest.raises(InputError, match=reason):
        model_from_bytes(bundle)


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


@pytest.mark.parametrize(
    ("channels", "advice"),
    [
        (["O1", "Oz"], "--channels O1 --out"),
        (["Oz"], "your own recordings"),
        (["Ch1"], "Name the electrode site"),
    ],
)
def test_with_no_model_for_the_channels_the_advice_is_one_that_can_work(channels, advice):
    with pytest.raises(InputError, match=advice):
        shipped_model(channels)
