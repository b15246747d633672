"""Hum, lost samples and sway: simulated on top of real EEG, and as raw Cyton recordings have them."""

import zlib
from functools import cache

import numpy as np
import pytest
from scipy.signal import resample_poly

import stresswave
from rigs import eeg, needs
from stresswave.api.streaming import model_for
from stresswave.decision import Monitor
from stresswave.recordings import read
from stresswave.signal import SignalPath, SignalSettings
from stresswave.signal.bridging import WEIGHT_BITS, forecast
from stresswave.stream import MAX_COUNT, Gap, SampleBlock, StreamInfo

RATES = [125, 128, 200, 250, 256, 500, 2048]


def events(samples_uv, n_lost=0, every=430):
    for start in range(0, samples_uv.shape[1], every):
        yield SampleBlock.from_uv(samples_uv[:, start : start + every - n_lost])
        yield Gap(n_lost)


def windows(stream, sfreq, channels=("C3", "C4"), **options):
    path = SignalPath(StreamInfo(channels, sfreq), **options)
    return [window for event in stream for window in path.feed(event)]


def errors_uv(clean, spoilt):
    assert all(all(window.usable) for window in spoilt)
    return np.array([(a.samples_uv - b.samples_uv).std() for a, b in zip(clean, spoilt, strict=True)])


@pytest.mark.parametrize("hz", [49.8, 50.2, 59.8, 60.2])
@pytest.mark.parametrize("sfreq", [*RATES, 199.7])
def test_three_millivolts_leave_next_to_nothing_even_in_the_first_window(sfreq, hz):
    clean = eeg.noise(8.1, sfreq, 2)
    found = windows(events(clean + 3000 * eeg.hum(clean.shape[1], sfreq, hz)), sfreq)
    first, *later = errors_uv(windows(events(clean), sfreq), found)
    assert first < 3
    assert max(later) < 0.5
    assert found[1].mains_uv == pytest.approx([3000] * 2, rel=0.1)


@pytest.mark.parametrize("hz", [50, 60])
@pytest.mark.parametrize("sfreq", RATES)
def test_harmonics_and_a_drifting_frequency_are_followed(sfreq, hz):
    clean = eeg.noise(12, sfreq, 2)
    # Under 250 Hz the harmonics land in the EEG, and about a hundredth of them is left.
    size_uv, limit_uv = (3000, 0.5) if sfreq >= 250 else (500, 3)
    hum = size_uv * eeg.hum(clean.shape[1], sfreq, hz, harmonics=True, drift_hz=0.2)
    assert errors_uv(windows(events(clean), sfreq), windows(events(clean + hum), sfreq))[1:].max() < limit_uv


def test_the_wide_band_loses_no_eeg_with_the_hum():
    clean, wide = eeg.noise(10, 250, 2), SignalSettings(60, zero_phase=True)
    hum = 3000 * eeg.hum(2500, 250, 50.2, harmonics=True)
    before, after = (windows(events(each), 250, settings=wide)[2:] for each in (clean, clean + hum))
    assert errors_uv(before, after).max() < 0.5


@pytest.mark.parametrize("lost_s", [0.012, 0.048])
@pytest.mark.parametrize("hz", [49.8, 60.2])
@pytest.mark.parametrize("sfreq", RATES)
def test_hum_is_carried_across_lost_samples(sfreq, hz, lost_s):
    clean, losses = eeg.noise(8.1, sfreq, 2), (int(lost_s * sfreq), round(1.72 * sfreq))
    hum = 300 * eeg.hum(clean.shape[1], sfreq, hz, harmonics=sfreq >= 200)
    without, with_hum = (windows(events(each, *losses), sfreq) for each in (clean, clean + hum))
    assert errors_uv(without, with_hum)[1:].max() < 2


def test_the_window_after_a_long_gap_does_not_ring():
    clean = eeg.noise(8, 250, 2)

    def restarted(samples):
        return windows([*events(samples[:, :430]), Gap(550), SampleBlock.from_uv(samples[:, 980:])], 250)[2:]

    assert (
        errors_uv(restarted(clean), restarted(clean + 2300 * eeg.hum(2000, 250, 50, harmonics=True)))[0] < 3
    )


def test_chunking_changes_no_bit_under_hum_and_loss():
    samples = eeg.noise(8, 250, 2) + 2000 * eeg.hum(2000, 250, 50.1, harmonics=True)
    whole = list(events(samples, 5))
    pieces = [
        piece
        for event in whole
        for piece in (
            [Gap(2), Gap(3)]
            if isinstance(event, Gap)
            else map(SampleBlock, np.array_split(event.counts, 37, axis=1))
        )
    ]
    np.testing.assert_array_equal(*([w.samples for w in windows(each, 250)] for each in (whole, pieces)))


@pytest.mark.parametrize("sfreq", [100, 125, 250])
def test_fills_that_are_built_on_fills_stay_in_range_and_are_forgotten(sfreq):
    wild = np.random.default_rng(0).choice([-MAX_COUNT, MAX_COUNT], (400, 2, 1)).astype(np.int32)
    stream = [event for sample in wild for event in (SampleBlock(sample), Gap(sfreq // 20))]
    found = windows([*stream, SampleBlock.from_uv(eeg.noise(8, sfreq, 2))], sfreq)
    assert all(found[-1].usable)


def test_the_forecasts_weights_fit_the_boards_16_bits():
    assert max(np.abs(forecast(250, hz)).max() for hz in (50, 60)) < 4 << WEIGHT_BITS == 2**15


def test_clean_unbroken_signal_gives_the_integers_of_the_first_release():
    counts = np.cumsum((np.arange(4000) ** 2 * 7919 % 1009 - 504).reshape(2, -1), axis=1, dtype=np.int32) // 4
    found = np.array([window.samples for window in windows([SampleBlock(counts)], 250)], "<i2")
    assert zlib.crc32(found.tobytes()) == 4147125136


@cache
def probabilities(hum_uv=0, hz=50.0, n_lost=0, sway_uv=0):
    found = []
    for subject in ("00", "03"):
        samples = resample_poly(eeg.sitting(subject, 60), 1, 2, axis=1, padtype="line")
        t = np.arange(samples.shape[1]) / 250
        samples += hum_uv * eeg.hum(len(t), 250, hz, harmonics=True)
        samples[:2] += sway_uv * np.sin(np.pi * t) * (t > 32)
        monitor = Monitor(model_for(None, eeg.FIVE), StreamInfo(eeg.FIVE, 250), baseline_s=30)
        found += [decision.p_window for event in events(samples, n_lost) for decision in monitor.feed(event)]
    return np.array(found, float)


@pytest.mark.parametrize(
    ("change", "share"),
    [
        ({"hum_uv": 2000, "hz": 50.2}, 0.95),
        ({"hum_uv": 2000, "hz": 59.8}, 0.95),
        ({"hum_uv": 300, "n_lost": 3}, 0.9),
        ({"sway_uv": 200}, 0.8),
    ],
    ids=str,
)
def test_real_eeg_stays_on_its_side_of_one_half(change, share):
    clean, changed = probabilities(), probabilities(**change)
    scored = ~np.isnan(clean)
    assert scored.sum() > 70
    assert np.mean((clean[scored] - 0.5) * (changed[scored] - 0.5) > 0) >= share


def rejected(name):
    found = list(stresswave.windows(read(needs.data(name), channels=["Fp1", "Fp2"])))
    return [window for window in found if not all(window.usable)], len(found)


@pytest.mark.parametrize(
    ("name", "expected"), [("cyton-hum", [4.0]), ("cyton-three-lost", []), ("cyton-two-wired", [])]
)
def test_users_recordings_with_hum_are_usable(name, expected):
    """The one window that is given up holds three blinks."""
    bad, n_windows = rejected(f"field/{name}.txt")
    assert n_windows >= 3
    assert [window.t for window in bad] == expected


def test_under_a_fifth_of_raw_rest_is_rejected():
    found = [rejected(f"cyton-rest/{path.name}") for path in needs.data("cyton-rest").glob("*.bdf")]
    assert sum(len(bad) for bad, _ in found) / sum(n_windows for _, n_windows in found) < 0.2


def test_a_wandering_reference_is_still_rejected():
    """Both channels carry the same waves, many times the size of EEG, so they come from what they share."""
    bad, n_windows = rejected("cyton-rest/cy1_day2.bdf")
    assert len(bad) > 0.7 * n_windows
    assert np.median([np.corrcoef(window.samples)[0, 1] for window in bad]) > 0.99


@pytest.mark.parametrize("name", ["me00_00_closed", "me04_07_open", "me22_37_open", "me24_40_open"])
def test_recordings_with_poor_contact_are_still_rejected(name):
    found = stresswave.windows(read(needs.data(f"muse-eyes/{name}.edf")))
    assert np.mean([all(window.usable) for window in found]) < 0.05
