from collections import Counter

import numpy as np
import pytest

from rigs import eeg, needs
from stresswave.decision import Monitor
from stresswave.errors import InputError, ModelError
from stresswave.model import load_model
from stresswave.stream import Gap, SampleBlock, StreamInfo

FIVE = load_model("five")
INFO = StreamInfo(eeg.FIVE, 500)
DECIDED = {"calm", "stress", "uncertain"}


def states(decisions):
    return [decision.state for decision in decisions]


def share(decisions, state):
    return Counter(states(decisions))[state] / len(decisions)


def block(samples, start_s=0, stop_s=None):
    return SampleBlock.from_uv(samples[:, start_s * 500 : stop_s and stop_s * 500])


@pytest.fixture
def sitting():
    return eeg.sitting("00", rest_s=100)


def test_rest_then_work_goes_from_calibrating_to_calm_to_stress(sitting):
    found = eeg.decisions(FIVE, sitting)
    assert [decision.t for decision in found] == [2.0 * (k + 1) for k in range(80)]
    assert states(found[:30]) == ["calibrating"] * 30
    assert all(d.p_stress is None and d.p_window is None for d in found[:30])
    assert share(found[30:50], "calm") > 0.8
    assert share(found[55:], "stress") > 0.8


def test_the_size_of_the_blocks_changes_no_decision(sitting):
    monitor = Monitor(FIVE, INFO)
    pieces = np.split(sitting, np.sort(np.random.default_rng(0).integers(0, sitting.shape[1], 500)), axis=1)
    assert [d for piece in pieces for d in monitor.feed(block(piece))] == eeg.decisions(FIVE, sitting)


def test_without_a_baseline_the_first_window_is_decided(sitting):
    assert set(states(eeg.decisions(FIVE, sitting, baseline_s=0))) <= DECIDED


def test_a_shorter_hop_adds_windows_and_keeps_each_ones_own_probability(sitting):
    usual, dense = eeg.decisions(FIVE, sitting), eeg.decisions(FIVE, sitting, hop_s=0.5)
    assert len(dense) == 4 * len(usual) - 3
    assert [d.p_window for d in dense[::4]] == [d.p_window for d in usual]


def test_a_baseline_that_lacks_clean_signal_runs_longer_and_says_why(sitting):
    sitting[2:4, 10 * 500 : 40 * 500] = 0
    found = eeg.decisions(FIVE, sitting)
    assert states(found[5:20]) == ["poor_signal"] * 15
    assert found[31].state == "calibrating"
    assert "clean signal" in found[31].detail
    assert "T3: flat" in found[31].detail
    assert states(found).count("calibrating") == 24


def test_a_bad_window_does_not_enter_the_smoothing(sitting):
    def after_a_burst(size_uv):
        samples = sitting.copy()
        samples[2, 35_100:35_400] += np.random.default_rng(0).normal(0, size_uv, 300) * np.hanning(300)
        return eeg.decisions(FIVE, samples)

    small, large = after_a_burst(150), after_a_burst(300)
    assert (small[35].state, small[35].quality["T3"], small[35].p_stress) == ("poor_signal", "muscle", None)
    assert [d.p_stress for d in small[36:]] == [d.p_stress for d in large[36:]]


@pytest.mark.parametrize("from_s", [0, 70])
def test_it_carries_on_without_one_failed_electrode(sitting, from_s):
    sitting[3, from_s * 500 :] = 187_500
    found = eeg.decisions(FIVE, sitting)[36:]
    assert {decision.excluded for decision in found} == {("T4",)}
    assert found[0].detail == "Carrying on without T4 (T4: railed)."
    assert share(found[:14], "stress") == 0
    assert share(found[20:], "stress") > 0.7


def test_two_failed_electrodes_are_poor_signal(sitting):
    sitting[2:4, 70 * 500 :] = 0
    assert set(states(eeg.decisions(FIVE, sitting)[35:])) == {"poor_signal"}


def test_an_electrode_that_missed_the_baseline_stays_out_and_says_so(sitting):
    sitting[3, : 70 * 500] = 0
    last = eeg.decisions(FIVE, sitting)[-1]
    assert last.excluded == ("T4",)
    assert "retake" in last.detail


@pytest.mark.parametrize("name", ["forehead", "fp1"])
def test_ordinary_blinking_neither_silences_nor_alarms_a_forehead_montage(name):
    found = []
    for subject in ("00", "03", "06", "09"):
        rest = eeg.eegmat(f"{subject}_1").copy()
        rest[:, 30_000:] = eeg.with_blinks(rest[:, 30_000:], 500, 3.3)
        found += eeg.decisions(load_model(name), rest)[30:]
    assert sum("blink" in decision.quality.values() for decision in found) > len(found) / 2
    assert share(found, "poor_signal") < 0.05
    assert share(found, "stress") < 0.1


@pytest.mark.parametrize("baseline_s", [0, 4, 20, 60])
@pytest.mark.parametrize(
    ("file", "skip", "model", "sfreq", "artefacts"),
    [
        ("openbci-gui-v6.txt", 5, "cyton8", 250, {6, 8, 10, 12, 14, 16, 18, 78, 80, 82, 84, 86, 88}),
        ("muse-lsl-noisy-af8.csv", 1, "muse", 256, set(range(2, 60, 2))),
    ],
)
def test_real_artefacts_are_flagged_and_raise_no_stress(file, skip, model, sfreq, artefacts, baseline_s):
    model = load_model(model)
    columns = range(1, len(model.channels) + 1)
    samples = np.loadtxt(needs.data(f"formats/{file}"), skiprows=skip, delimiter=",", usecols=columns).T
    found = [
        d
        for d in eeg.decisions(model, samples, sfreq, model.channels, baseline_s=baseline_s)
        if d.t in artefacts
    ]
    assert all(set(decision.quality.values()) != {"good"} for decision in found)
    assert "stress" not in states(found)


def test_signal_unlike_the_training_data_is_uncertain(sitting):
    found = eeg.decisions(FIVE, np.tile(sitting[0], (5, 1)) + eeg.noise(160, 500) / 30, baseline_s=0)
    assert set(states(found)) == {"uncertain"}
    assert "unlike" in found[0].detail


@pytest.mark.parametrize(("gap_s", "kept"), [(30, True), (900, False)])
def test_the_baseline_outlasts_a_short_gap_but_not_a_long_one(sitting, gap_s, kept):
    monitor = Monitor(FIVE, INFO)
    monitor.feed(block(sitting, 0, 70))
    assert states(monitor.feed(Gap(gap_s * 500, outage=True))) == ["no_signal"] * (gap_s // 2)
    after = set(states(monitor.feed(block(sitting, 70, 80))))
    assert after <= DECIDED if kept else after == {"calibrating"}


def test_a_retaken_baseline_is_a_fresh_start(sitting):
    monitor = Monitor(FIVE, INFO, baseline_s=20)
    monitor.feed(block(sitting, 0, 30))
    first = monitor.profile()
    monitor.retake_baseline()
    assert monitor.profile() is None
    assert states(monitor.feed(block(sitting, 30, 60))).count("calibrating") == 10
    assert monitor.profile() not in (None, first)


def test_a_swapped_model_gets_the_baseline_that_it_would_have_taken_itself(sitting):
    other, monitor = load_model("forehead"), Monitor(FIVE, INFO)
    monitor.feed(block(sitting, 0, 71))
    monitor.swap_model(other)
    swapped, own = monitor.feed(block(sitting, 71)), eeg.decisions(other, sitting)[35:]
    assert [(d.t, d.model, d.p_window) for d in swapped] == [(d.t, d.model, d.p_window) for d in own]


def test_a_model_for_other_channels_is_refused_and_the_old_one_stays():
    monitor = Monitor(FIVE, INFO)
    with pytest.raises(InputError, match="no channel TP9"):
        monitor.swap_model(load_model("muse"))
    assert monitor.model is FIVE


@pytest.mark.parametrize("failure", [lambda inputs: 1 / 0, lambda inputs: float("nan")])
def test_a_failing_classifier_loses_no_window(sitting, failure):
    broken = load_model("five")
    broken.heads[0].new_scorer = lambda: failure
    monitor = Monitor(broken, INFO)
    with pytest.raises(ModelError):
        monitor.feed(block(sitting))
    monitor.swap_model(FIVE)
    assert monitor.drain() == eeg.decisions(FIVE, sitting)
