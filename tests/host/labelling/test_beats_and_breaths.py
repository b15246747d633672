import neurokit2
import numpy as np
import pytest

from rigs import body, needs
from stresswave.recordings import read
from stresswave_host.labelling.beats import ecg_beats, intervals_between, plausible, pulse_beats
from stresswave_host.labelling.breaths import breath_times_s
from stresswave_host.labelling.traces import make_trace

RESTING, PICTURES = "bio_resting_5min_100hz.csv", "bio_eventrelated_100hz.csv"


def column(file, name):
    path = needs.data(f"neurokit/{file}")
    with path.open() as lines:
        return np.loadtxt(lines, delimiter=",", usecols=lines.readline().strip().split(",").index(name))


def share_found(wanted_s, found_s, tolerance_s):
    return np.mean(np.abs(wanted_s[:, None] - found_s).min(axis=1) <= tolerance_s)


def r_peaks_s(samples, sfreq):
    return neurokit2.ecg_peaks(neurokit2.ecg_clean(samples, sfreq), sfreq)[1]["ECG_R_Peaks"] / sfreq


@pytest.mark.parametrize("file", [RESTING, PICTURES])
@pytest.mark.parametrize("gain", [1, -1000])
def test_r_peaks_are_those_of_neurokit_at_any_gain_and_polarity(file, gain):
    samples = column(file, "ECG")
    ours, theirs = ecg_beats(make_trace(gain * samples, 100)).times_s, r_peaks_s(samples, 100)
    assert share_found(theirs, ours, 0.02) > 0.98
    assert share_found(ours, theirs, 0.02) > 0.98


@pytest.mark.parametrize("file", ["Subject00_2", "Subject01_2", "Subject10_1", "Subject31_2"])
def test_r_peaks_of_eegmat_are_those_of_neurokit(file):
    """A plain lead, a noisy one, an inverted one, and one whose T waves are taller than its R peaks."""
    samples = read(needs.data(f"eegmat/{file}.edf")).signal("ecg").samples()
    ours, theirs = ecg_beats(make_trace(samples, 500)).times_s, r_peaks_s(samples, 500)
    assert share_found(theirs, ours, 0.075) > 0.96
    assert share_found(ours, theirs, 0.075) > 0.96


def test_pulses_are_those_of_neurokit_and_keep_the_rhythm_of_the_ecg():
    samples = column(RESTING, "PPG")
    beats = pulse_beats(make_trace(samples, 100))
    tops_s = neurokit2.ppg_findpeaks(neurokit2.ppg_clean(samples, 100), 100)["PPG_Peaks"] / 100
    rise_s = 0.1
    assert share_found(tops_s - rise_s, beats.times_s, 0.06) > 0.98
    assert share_found(beats.times_s, tops_s - rise_s, 0.06) > 0.98

    intervals, r_s = intervals_between(beats), r_peaks_s(column(RESTING, "ECG"), 100)
    before = (np.searchsorted(r_s, intervals.times_s) - 2).clip(0)
    assert intervals.lengths_s.sum() > 280
    assert np.median(np.abs(intervals.lengths_s - np.diff(r_s)[before])) < 0.01


@pytest.mark.parametrize("file", [RESTING, PICTURES])
def test_breaths_are_those_of_neurokit(file):
    samples = column(file, "RSP")
    ours = breath_times_s(make_trace(samples, 100, stuck_s=5))
    theirs = neurokit2.rsp_peaks(neurokit2.rsp_clean(samples, 100), 100)[1]["RSP_Peaks"] / 100
    assert share_found(theirs, ours, 0.5) > 0.97
    # NeuroKit2 leaves out the first and last breaths, and the shallow ones in a movement.
    assert share_found(ours, theirs, 0.5) > 0.9


@pytest.mark.parametrize(("find", "wave"), [(ecg_beats, body.ecg), (pulse_beats, body.pulse)])
@pytest.mark.parametrize(("rate_bpm", "sfreq"), [(45, 128), (72, 64), (150, 2048)])
def test_a_steady_rate_is_measured_finer_than_a_sample(find, wave, rate_bpm, sfreq):
    intervals = intervals_between(find(make_trace(wave(np.full(30 * sfreq, rate_bpm), sfreq), sfreq)))
    assert intervals.lengths_s.sum() > 26
    assert np.median(np.abs(intervals.lengths_s - 60 / rate_bpm)) < 0.003


def test_no_interval_crosses_a_gap():
    samples = body.ecg(np.full(60 * body.SFREQ, 60))
    samples[20 * body.SFREQ : 21 * body.SFREQ] = np.nan
    intervals = intervals_between(ecg_beats(make_trace(samples, body.SFREQ, start_s=100)))
    assert intervals.lengths_s == pytest.approx(1, abs=0.02)
    assert len(intervals.within(120, 122).times_s) == 0
    assert len(intervals.within(130, 140).times_s) == 9


def test_missed_and_extra_beats_are_left_out():
    lengths_s = np.array([0.8] * 8 + [1.6] + [0.8] * 8 + [0.3, 0.5] + [0.8] * 8 + [np.nan, 5.0])
    assert plausible(np.arange(len(lengths_s), dtype=float), lengths_s).lengths_s.tolist() == [0.8] * 24
