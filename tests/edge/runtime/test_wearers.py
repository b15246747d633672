"""Each wearer's own model, baseline and check. The signal is simulated."""

import json
from hashlib import sha256

import pytest

from rigs.pipelines import INFO, A, B, C, calibrating, deploy, feed, started
from rigs.toy_bundles import toy_bundle
from stresswave.control.orders import Refusal
from stresswave.control.wearers import wearer_id
from stresswave.model import bundle, model_from_bytes
from stresswave.model.bundle import bundle_id
from stresswave.stream import StreamInfo

WHEN = "2026-12-18T10:15:02.120Z"
_C = model_from_bytes(C)
PERSONAL = bundle.pack(_C.channels, _C.signal, _C.heads, {"name": "personal", "sittings": ["1"]})


def everything_in(folder):
    return {path.name: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_a_new_wearer_starts_afresh_and_a_returning_one_gets_their_own(tmp_path):
    pipeline = started(tmp_path, baseline_s=4)
    assert calibrating(pipeline, 6) == 2
    assert pipeline.set_wearer("Ada") == {
        "wearer": "Ada",
        "model": bundle_id(A),
        "baseline": "new",
        "changed": True,
    }
    assert pipeline.baseline_left_s == 4
    assert (calibrating(pipeline, 6), pipeline.baseline_left_s) == (2, None)
    deploy(pipeline, B)
    assert pipeline.set_wearer("Bo")["model"] == bundle_id(A)
    assert calibrating(pipeline, 6) == 2
    assert pipeline.set_wearer("ADA") == {
        "wearer": "ADA",
        "model": bundle_id(B),
        "baseline": "saved",
        "changed": True,
    }
    assert calibrating(pipeline, 6) == 0

    pipeline = started(tmp_path, baseline_s=4)
    assert (pipeline.wearer, pipeline.model_id, calibrating(pipeline, 6)) == ("ADA", bundle_id(B), 0)
    assert pipeline.set_wearer("Bo")["baseline"] == "saved"
    assert pipeline.set_wearer(None) == {
        "wearer": None,
        "model": bundle_id(A),
        "baseline": "new",
        "changed": True,
    }


def test_naming_the_same_wearer_again_does_not_restart_their_baseline(tmp_path):
    pipeline = started(tmp_path, baseline_s=8)
    pipeline.set_wearer("Ada")
    assert calibrating(pipeline, 4) == 2
    assert not pipeline.set_wearer("ada")["changed"]
    assert calibrating(pipeline, 8) == 2


@pytest.mark.parametrize("hop_s", [2.0, 0.5])
def test_a_change_of_wearer_leaves_no_state_out(tmp_path, hop_s):
    pipeline = started(tmp_path, hop_s=hop_s)
    before = feed(pipeline, 5.2)
    pipeline.set_wearer("Ada")
    assert pipeline.fed_for is None
    times = [t for t, _ in before + feed(pipeline, 4.8)]
    assert (times[-1], pipeline.fed_for) == (10, "Ada")
    assert times == sorted(set(times))
    assert {2, 4, 6, 8, 10} <= set(times)


def test_the_wearer_can_be_set_before_the_amplifier_connects(tmp_path):
    pipeline = started(tmp_path)
    pipeline.set_wearer("Ada")
    deploy(pipeline, B)
    pipeline = started(tmp_path, info=None)
    assert pipeline.set_wearer("Bo")["model"] == bundle_id(A)
    assert pipeline.set_wearer("Ada")["model"] == bundle_id(B)
    pipeline.start(INFO)
    assert feed(pipeline, 2) == [(2, bundle_id(B))]


def test_a_model_deployed_to_nobody_is_general_unless_it_is_personal(tmp_path):
    pipeline = started(tmp_path)
    deploy(pipeline, B, PERSONAL)
    assert pipeline.set_wearer("Bo")["model"] == bundle_id(B)
    assert pipeline.set_wearer("Ada", [bundle_id(PERSONAL)])["model"] == bundle_id(PERSONAL)
    assert pipeline.check()["status"] == "personal"
    assert pipeline.set_wearer(None)["model"] == bundle_id(B)


def test_a_personal_model_in_a_ledger_of_format_1_goes_to_nobody_else(tmp_path):
    (folder := tmp_path / "devices" / "pi-1" / "models").mkdir(parents=True)
    names = [sha256(data).hexdigest() for data in (B, PERSONAL)]
    for name, data in zip(names, (B, PERSONAL), strict=True):
        (folder / f"{name}.swm").write_bytes(data)
    old = {"format": 1, "models": names, "local_model": bundle_id(A), "counters": {"key": 9}, "last": None}
    (folder / "ledger.json").write_text(json.dumps(old))
    for _ in range(2):
        pipeline = started(tmp_path)
        assert (pipeline.model_id, pipeline.problems) == (bundle_id(PERSONAL), [])
    assert pipeline.store.last_counter(["key"]) == 9
    assert pipeline.set_wearer("Bo")["model"] == bundle_id(B)


def test_a_rollback_touches_only_the_wearers_models_and_anothers_model_is_refused(tmp_path):
    pipeline = started(tmp_path)
    pipeline.set_wearer("Ada")
    deploy(pipeline, B, for_wearer=wearer_id("Ada"))
    pipeline.set_wearer("Bo")
    with pytest.raises(Refusal, match="another wearer"):
        deploy(pipeline, C, for_wearer=wearer_id("Ada"))
    deploy(pipeline, C)
    assert pipeline.roll_back(bundle_id(C))["model"] == bundle_id(A)
    assert pipeline.set_wearer("Ada")["model"] == bundle_id(B)


def test_a_check_holds_for_one_wearer_and_one_model(tmp_path):
    unchecked, checked = (
        {"status": "not_checked", "score": None, "time": None},
        {"status": "checked", "score": 0.8, "time": WHEN},
    )
    pipeline = started(tmp_path)
    pipeline.set_wearer("Ada")
    for wearer, model in (("Bo", A), (None, A), ("Ada", B)):
        with pytest.raises(Refusal, match="has changed"):
            pipeline.store_check(wearer, bundle_id(model), 0.8, WHEN)
    assert pipeline.store_check("ada", bundle_id(A), 0.8, WHEN) == checked
    deploy(pipeline, B)
    assert pipeline.check() == unchecked
    pipeline.roll_back(bundle_id(B))
    assert started(tmp_path).check() == checked
    pipeline.set_wearer("Bo")
    assert pipeline.check() == unchecked


def test_erasing_leaves_nothing_of_the_wearer_and_all_of_the_others(tmp_path):
    pipeline = started(tmp_path, baseline_s=4, profile="Adaline")
    feed(pipeline, 6)
    deploy(pipeline, PERSONAL)
    pipeline = started(tmp_path, baseline_s=4)
    for name, data in (("Bo", B), ("Adaline", C)):
        pipeline.set_wearer(name)
        feed(pipeline, 6)
        deploy(pipeline, data)
    pipeline.store_check("Adaline", bundle_id(C), 0.8, WHEN)
    device = tmp_path / "devices" / "pi-1"
    (device / "profiles" / f".{wearer_id('Adaline')}.profile.0123abcd.part").write_bytes(b"raw EEG")
    (device / "ledger-copy.json.damaged").write_text('{"wearer": "Adaline')
    assert pipeline.erase_wearer("adaline", [bundle_id(PERSONAL)]) == {
        "models": 2,
        "baselines": 2,
        "was_wearer": True,
    }
    assert (pipeline.wearer, pipeline.model_id, calibrating(pipeline, 6)) == (None, bundle_id(A), 2)
    left = everything_in(tmp_path)
    assert not [
        word
        for word in ("Adaline", wearer_id("Adaline"), bundle_id(C), bundle_id(PERSONAL))
        if word in str(left)
    ]
    assert pipeline.set_wearer("Bo") == {
        "wearer": "Bo",
        "model": bundle_id(B),
        "baseline": "saved",
        "changed": True,
    }


def test_a_profile_serves_only_the_wearer_of_its_name(tmp_path):
    pipeline = started(tmp_path, baseline_s=4, profile="ada")
    feed(pipeline, 6)
    saved = everything_in(tmp_path / "profiles")
    assert pipeline.set_wearer("Bo")["baseline"] == "new"
    feed(pipeline, 6)
    assert pipeline.set_wearer("Ada")["baseline"] == "saved"
    assert everything_in(tmp_path / "profiles") == saved


def test_a_baseline_from_other_electrodes_is_taken_anew(tmp_path):
    pipeline = started(tmp_path, None, StreamInfo(("Fp1",), 250), baseline_s=4)
    pipeline.set_wearer("Ada")
    feed(pipeline, 6)
    assert calibrating(started(tmp_path, None, StreamInfo(("Fp1", "Fp2"), 250), baseline_s=4), 6) == 2


def test_a_new_wearer_of_electrodes_with_no_general_model_gets_none(tmp_path):
    back = StreamInfo(("O1", "O2"), 250)
    pipeline = started(tmp_path, None, back, allow_no_model=True)
    pipeline.set_wearer("Ada")
    deploy(pipeline, toy_bundle(channels=back.channels))
    assert pipeline.set_wearer("Bo")["model"] is None
    assert feed(started(tmp_path, None, back), 2) == [(2, "")]
