import pickle
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import resample_poly

from rigs import body, eeg, needs
from stresswave.errors import InputError
from stresswave.heart import EcgDetector, PulseDetector, RateMeter
from stresswave.recordings import read

BOTH = [(EcgDetector, body.ecg), (PulseDetector, body.pulse)]


@cache
def real_ecg(name="00_2"):
    return read(needs.data(f"eegmat/Subject{name}.edf")).signal("ecg").samples()[:30_000]


def times(reports):
    return np.array([beat.t for report in reports for beat in report.beats if beat.clean and beat.t > 3])


def readings(reports, seconds):
    meter = RateMeter()
    for report in reports:
        meter.add(report)
    return {t: meter.reading(t) for t in range(2, seconds + 1, 2)}


@pytest.mark.parametrize("sfreq", [125, 128, 200, 250, 256, 2048])
@pytest.mark.parametrize(("gain", "hum_hz"), [(1e-3, 49.8), (-1e6, 60.2)])
def test_the_beats_are_the_same_at_any_rate_unit_and_polarity_under_hum_and_with_lost_samples(
    sfreq, gain, hum_hz
):
    expected = times(EcgDetector(500).feed(real_ecg()))
    samples_mv = resample_poly(real_ecg(), sfreq, 500)
    samples_mv += 60 + 3 * np.sin(2 * np.pi * hum_hz * np.arange(len(samples_mv)) / sfreq)
    samples_mv[np.arange(len(samples_mv)) % round(1.7 * sfreq) > 1.69 * sfreq] = np.nan
    assert len(expected) > 60
    assert times(EcgDetector(sfreq).feed(gain * samples_mv)) == pytest.approx(expected, abs=0.006)


@pytest.mark.parametrize(("detector", "wave"), BOTH)
@settings(max_examples=10)
@given(st.lists(st.integers(0, 5000), max_size=30), st.sampled_from([125, 250, 250.3, 512]))
def test_chunking_changes_nothing_and_no_report_depends_on_later_samples(detector, wave, cuts, sfreq):
    samples = wave(np.full(5000, 70), sfreq) + np.random.default_rng(0).normal(0, 0.01, 5000)
    samples[[*range(1000, 1003), *range(3000, 3400)]] = np.nan
    whole, pieces, reports, n_fed = detector(sfreq).feed(samples), detector(sfreq), [], 0
    for piece in np.split(samples, sorted([*cuts, 3100, 3200])):
        reports += pieces.skip(len(piece)) if np.isnan(piece).all() else pieces.feed(piece)
        n_fed += len(piece)
        assert [(each, each.beats) for each in reports] == [
            (each, each.beats) for each in whole if each.t * sfreq <= n_fed
        ]
    assert any(report.intervals_s for report in reports)


@pytest.mark.parametrize(("detector", "wave"), BOTH)
@pytest.mark.parametrize("gain", [1, -1])
@pytest.mark.parametrize("bpm", [42, 75, 170])
def test_slow_and_fast_hearts(detector, wave, gain, bpm):
    reports = detector(250).feed(gain * wave(np.full(5000, bpm), 250))
    assert [each.bpm for t, each in readings(reports, 20).items() if t >= 10] == pytest.approx(
        [bpm] * 6, abs=0.3
    )


@pytest.mark.parametrize(("detector", "wave"), BOTH)
@pytest.mark.parametrize("fault", ["flat", "missing", "noise", "faint noise", "hum", "eeg"])
def test_what_is_no_heart_gives_no_rate_within_a_window_and_the_rate_returns(detector, wave, fault):
    samples, noise = wave(np.full(25_000, 70), 250), np.random.default_rng(0).normal(size=15_000)
    samples[5000:20_000] = {
        "flat": 40.0,
        "missing": np.nan,
        "noise": noise,
        "faint noise": noise / 1000,
        "hum": np.sin(2 * np.pi * 50.1 * np.arange(15_000) / 250),
        "eeg": eeg.noise(60, 250, 1)[0] / 10,
    }[fault]
    found = readings(detector(250).feed(samples), 100)
    assert [t for t in range(22, 82, 2) if found[t].bpm] == []
    assert [found[t].bpm for t in (20, 96, 100)] == pytest.approx([70] * 3, abs=1)
    if fault in ("flat", "missing"):
        assert found[30].quality == {"flat": "loose", "missing": "absent"}[fault]


@pytest.mark.parametrize("detector", [EcgDetector, PulseDetector])
@pytest.mark.parametrize("hum_hz", [50.1, 59.9])
def test_hum_alone_has_no_beats_at_any_rate(detector, hum_hz):
    for sfreq in (125, 128, 200, 256):
        reports = detector(sfreq).feed(np.sin(2 * np.pi * hum_hz * np.arange(20 * sfreq) / sfreq))
        assert not any(report.intervals_s for report in reports)


@pytest.mark.parametrize(("detector", "wave"), BOTH)
def test_memory_does_not_grow(detector, wave):
    finder, minute = detector(250), wave(np.full(15_000, 72), 250)
    sizes = [len(pickle.dumps(finder)) for _ in range(5) if finder.feed(minute)]
    assert max(sizes) <= sizes[0] + 16 < 12_000


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("detector", [EcgDetector, PulseDetector])
@given(st.lists(st.tuples(st.floats(), st.integers(1, 120)), max_size=30))
def test_any_numbers(detector, runs):
    reports = detector(64).feed([value for value, n in runs for _ in range(n)])
    assert all(0 < length_s < 60 for report in reports for length_s in report.intervals_s)


def test_a_rate_that_is_too_low_is_refused():
    with pytest.raises(InputError, match="has 4 Hz"):
        PulseDetector(4)


def test_a_real_pulse_gives_the_rate_of_the_ecg_beside_it():
    table = np.genfromtxt(needs.data("neurokit/bio_resting_5min_100hz.csv"), delimiter=",", names=True)
    ecg, pulse = (
        readings(EcgDetector(100).feed(table["ECG"]), 300),
        readings(PulseDetector(100).feed(-table["PPG"]), 300),
    )
    errors = [abs(ecg[t].bpm - pulse[t].bpm) for t in ecg if ecg[t].bpm and pulse[t].bpm]
    assert len(errors) > 135
    assert np.mean(errors) < 1
