"""The heart's vote, on real EEG and real beats. The shipped model has seen these people: no accuracy here."""

import json
import zipfile
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import stresswave
from rigs import eeg, hearts, pipelines
from stresswave.decision import Monitor, vote
from stresswave.decision.profiles import DamagedProfile, load_profile, profile_path, save_profile
from stresswave.decision.smoothing import PULSE_ALONE
from stresswave.decision.vote import LIMITS, Voter
from stresswave.errors import InputError
from stresswave.heart import HeartReport
from stresswave.model import load_model, model_from_bytes
from stresswave.model.bundle import pack
from stresswave.model.predictor import Score
from stresswave.stream import Gap, SampleBlock, StreamInfo

MODEL, INFO, REST_S = load_model("five"), StreamInfo(eeg.FIVE, 500), 60
STEADY = [HeartReport(t, (1.0,)) for t in range(1, 60)]


def beats(subject="01", rest_s=REST_S):
    return hearts.beats_of(hearts.ecg(subject, rest_s))


def watched(reports, samples_uv=None, model=MODEL, **options):
    monitor = Monitor(model, INFO, heart=True, **{"baseline_s": 30} | options)
    for report in reports:
        monitor.feed(report)
    return monitor, monitor.feed(
        SampleBlock.from_uv(eeg.sitting("01", REST_S) if samples_uv is None else samples_uv)
    )


@cache
def alone():
    return eeg.decisions(MODEL, eeg.sitting("01", REST_S), baseline_s=30)


def outcome(decision):
    return decision.state, decision.p_stress, decision.p_window


def test_a_state_names_its_signals_only_with_a_heart_sensor_and_never_the_rate():
    _, both = watched(hearts.strap_reports(beats()))
    plain, voted = (each[-5].message(device="d", run="r", seq=0, time="") for each in (alone(), both))
    assert {key: voted[key] for key in voted.keys() - plain.keys()} == {
        "signals": ["eeg", "heart"],
        "heart": "good",
    }
    assert (both[5].state, both[5].signals, both[5].heart) == ("calibrating", (), "good")
    assert both[40].p_window > alone()[40].p_window
    assert both[25].p_window < alone()[25].p_window


def _irregular(beats_s):
    steps_s = np.random.default_rng(0).uniform(0.3, 1.1, 100)
    return np.concatenate([beats_s[beats_s < 80], 80 + np.cumsum(steps_s)])


@pytest.mark.parametrize(
    ("word", "spoil_beats", "spoil_reports"),
    [
        ("absent", None, lambda each: []),
        ("loose", None, lambda each: [replace(each, fault="loose")]),
        ("no_beats", None, lambda each: [HeartReport(each.t, bpm=90)]),
        ("uneven", lambda b: b[(b < 80) | (np.arange(len(b)) % 3 > 0)], None),
        ("uneven", lambda b: np.sort([*b, *(b[b > 80][::2] + 0.2)]), None),
        ("uneven", _irregular, None),
    ],
    ids=["absent", "loose", "no beats", "missed", "extra", "irregular"],
)
def test_a_faulty_heart_gives_way_to_the_eeg_alone_within_a_window(word, spoil_beats, spoil_reports):
    reports = hearts.strap_reports(spoil_beats(beats()) if spoil_beats else beats())
    if spoil_reports:
        reports = [new for each in reports for new in (spoil_reports(each) if each.t > 80 else [each])]
    _, decided = watched(reports, eeg.sitting("01", REST_S)[:, : 100 * 500])
    assert (decided[39].t, decided[39].signals) == (80, ("eeg", "heart"))
    for ours, plain in zip(decided[40:], alone()[40:50], strict=True):
        assert (outcome(ours), ours.signals, ours.heart) == (outcome(plain), ("eeg",), word)
        assert ours.detail == (plain.detail or vote.SENSOR_FAULTS[word])


def test_a_good_heart_never_stands_in_for_the_eeg():
    monitor, decided = watched(STEADY, np.hstack([eeg.eegmat("01_1")[:, :20_000], np.zeros((5, 3000))]))
    last, gone = decided[-1], monitor.feed(Gap(2000))[-1]
    assert (last.state, last.p_stress, last.signals, last.heart) == ("poor_signal", None, (), "good")
    assert (gone.state, gone.signals) == ("no_signal", ())


@pytest.mark.parametrize("subject", ["00", "06", "19"])
def test_thirty_more_beats_a_minute_at_rest_are_not_stress(subject):
    reports = hearts.strap_reports(hearts.faster(beats(subject, 120), 60, 30))
    _, decided = watched(reports, eeg.eegmat(f"{subject}_1")[:, : 120 * 500], baseline_s=60)
    voted = [each for each in decided if each.heart_voted]
    assert len(voted) > 20
    assert "stress" not in {each.state for each in voted}


@given(st.lists(st.tuples(st.floats(-8, 8), st.floats(-2, 4), st.none() | st.floats(-50, 50)), max_size=20))
def test_no_pulse_makes_stress_of_an_eeg_that_leans_towards_calm(windows):
    both, plain, calibration = Voter(), Voter(), MODEL.heads[0].calibration
    for index, (margin, direction, heart) in enumerate(windows):
        score = Score(margin, False, direction)
        ours, its = (
            both.step(2 * index, score, calibration, heart),
            plain.step(2 * index, score, calibration, None),
        )
        assert heart is not None or ours == its
        assert its.p_stress >= 0.5 or (ours.state != "stress" and ours.p_stress <= calibration.threshold)


def test_a_pulse_that_the_eeg_does_not_confirm_is_explained():
    verdict = Voter().step(2, Score(-1.0, False, 2.0), MODEL.heads[0].calibration, 9.0)
    assert (verdict.state, verdict.detail) == ("uncertain", PULSE_ALONE)


def test_the_votes_limits():
    assert [LIMITS.vote(each) for each in (-20, -4, -3, -1, 0, 2, 20)] == [-4, -1.5, -0.5, -0.5, 0, 2, 3]


def test_a_profile_keeps_the_resting_rate_and_an_older_one_has_none(tmp_path):
    rest = eeg.eegmat("01_1")[:, : 34 * 500]
    profile = watched(STEADY, rest)[0].profile()
    save_profile(tmp_path, "new", profile)
    save_profile(tmp_path, "old", replace(profile, rates_bpm=()))
    save_profile(tmp_path, "bad", replace(profile, rates_bpm=(-1.0,)))
    new, old = (watched(STEADY, rest, profile=load_profile(tmp_path, name))[1][-1] for name in ("new", "old"))
    assert set(load_profile(tmp_path, "new").rates_bpm) == {60}
    assert (new.signals, old.signals, old.detail) == (("eeg", "heart"), ("eeg",), vote.NO_RESTING_RATE)
    with zipfile.ZipFile(profile_path(tmp_path, "old")) as archive:
        assert set(json.loads(archive.read("profile.json"))) == {"format", "channels", "sfreq", "windows"}
    with pytest.raises(DamagedProfile):
        load_profile(tmp_path, "bad")


def test_with_no_heart_part_or_no_baseline_the_eeg_decides_and_says_why():
    older = model_from_bytes(pack(MODEL.channels, MODEL.signal, MODEL.heads, MODEL.card))
    rest = eeg.sitting("01", REST_S)[:, : 40 * 500]
    last = watched(STEADY, rest, older)[1][-1]
    assert (outcome(last), last.signals, last.detail) == (outcome(alone()[19]), ("eeg",), vote.NO_PART)
    decided = watched(STEADY, rest, baseline_s=0)[1]
    assert {each.signals for each in decided} == {("eeg",)}
    assert vote.NO_BASELINE in {each.detail for each in decided}


def test_the_heart_keeps_time_through_a_new_amplifier_and_a_new_wearer(tmp_path):
    pipeline = pipelines.started(tmp_path, MODEL.data, StreamInfo(eeg.FIVE, 256), baseline_s=10, heart=True)
    pipeline.feed(Gap(777))
    pipeline.start(pipelines.INFO)
    samples, decided = eeg.noise(40), []
    for second in range(40):
        if second == 15:
            pipeline.set_wearer("Ada")
        pipeline.feed_heart(HeartReport(second + 1, (1.0,), fault="loose" if second == 35 else None))
        decided += pipeline.feed(SampleBlock.from_uv(samples[:, 250 * second :][:, :250]))
    assert [each.heart for each in decided[-4:]] == ["good", "loose", "good", "good"]
    assert decided[-1].signals == ("eeg", "heart")


def test_the_python_api_agrees_with_itself_in_any_unit_and_polarity():
    samples = np.vstack([eeg.sitting("01", REST_S), hearts.ecg("01", REST_S)])[:, : 80 * 500]
    names = (*eeg.FIVE, "ECG")
    recording = stresswave.read(samples, channels=names, sfreq=500, unit="uV")
    whole = list(stresswave.classify(recording, MODEL, baseline_s=30, heart="ecg"))
    live = stresswave.StreamClassifier(names, 500, model=MODEL, baseline_s=30, heart="ecg")
    samples[-1] *= -1 / 1024
    assert [each for piece in np.array_split(samples, 77, axis=1) for each in live.push(piece)] == whole
    assert whole[-1].signals == ("eeg", "heart")

    worn, decided = stresswave.StreamClassifier(eeg.FIVE, 500, model=MODEL, baseline_s=30, heart="strap"), []
    for report, piece in zip(hearts.strap_reports(beats()), np.split(samples[:5], 80, axis=1), strict=False):
        decided += worn.push(piece)
        worn.push_beats(report.intervals_s)
    assert [each.p_stress for each in decided[15:]] == pytest.approx(
        [each.p_stress for each in whole[15:]], abs=0.25
    )
    assert decided[-1].signals == ("eeg", "heart")
    with pytest.raises(InputError, match="needs a row named PPG"):
        stresswave.StreamClassifier(names, 500, model=MODEL, heart="pulse")
    with pytest.raises(InputError, match="Use its ECG with --heart ecg"):
        stresswave.classify(recording, MODEL, heart="strap")
