import itertools
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rigs import eeg
from stresswave.errors import InputError
from stresswave.signal import UV_PER_STEP, SignalSettings, resampling
from stresswave.signal.conditioning import MAX_DIFFERENCE, Conditioner, delay_s, differences
from stresswave.signal.windowing import Windower, rate_ratio
from stresswave.stream import MAX_COUNT, SampleBlock

RATES = [125, 128, 200, 250, 256, 500, 512, 1000, 2048]
USUAL, WIDE = SignalSettings(), SignalSettings(60, zero_phase=True)


def condition(blocks, sfreq, settings=USUAL, hop_s=2.0):
    windower, conditioner = Windower(len(blocks[0].counts), sfreq, hop_s), Conditioner(sfreq, settings)
    raws = [raw for block in blocks for raw in windower.feed(block)]
    return np.array([conditioner(differences(raw.counts), raw.end) for raw in raws])


def gains(hz, sfreq, settings):
    t = np.arange(int(10 * sfreq)) / sfreq
    tones = 150_000 + 300 * np.sin(2 * np.pi * np.array(hz)[:, None] * t)
    out = condition([SampleBlock.from_uv(tones)], sfreq, settings)[2:]
    return out.std(axis=2).mean(axis=0) * UV_PER_STEP / (300 / np.sqrt(2))


def by_the_manual(counts, sfreq, end):
    """The formulas in conditioning.py, one Python integer at a time. Also returns the largest 32-bit sum."""
    taps = resampling.design(Fraction(sfreq, 256), 40.0)
    table, largest = taps.table.astype(np.int64).tolist(), 0

    def limit(value, bound):
        return max(-bound, min(bound, value))

    d = [0] + [limit(int(b) - int(a), 65535) for a, b in itertools.pairwise(counts)]
    u = []
    for m in range(end):
        block, phase = divmod(m, taps.n_out)
        total = 8192
        for row, weights in enumerate(table):
            index = block * taps.n_in - taps.n_history + row
            if weights[phase] and 0 <= index < len(d):
                total += weights[phase] * d[index]
                largest = max(largest, abs(total))
        u.append(limit(total >> 14, 65535))
    y = []
    for m in range(end - 512, end):
        total = sum((192 - k) * (193 - k) // 2 * u[m - k] for k in range(min(192, m + 1)))
        y.append((total + 2 * 18528) // (4 * 18528))
    mean = (sum(y) + 256) >> 9
    return [limit(value - mean, 32767) for value in y], largest


@pytest.mark.parametrize("sfreq", [*RATES, 199.7])
def test_passes_eeg_and_stops_offset_drift_and_mains(sfreq):
    drift, corner, *passed, hum_50, hum_60 = gains([0.1, 0.5, 2, 10, 30, 38, 50, 60], sfreq, USUAL)
    assert drift < 0.06
    assert corner == pytest.approx(0.707, abs=0.02)
    assert passed == pytest.approx([1] * 4, abs=0.02)
    assert max(hum_50, hum_60) < 0.001


@pytest.mark.parametrize("sfreq", [125, 250, 512])
def test_the_wide_band_keeps_what_lies_between_the_mains_frequencies(sfreq):
    assert gains([45, 50, 55, 60], sfreq, WIDE) == pytest.approx([1, 0, 1, 0], abs=0.002)


def test_zero_phase_delays_every_frequency_by_the_stated_time():
    hz = np.array([[1.0], [3.0], [10.0], [27.0]])
    out = condition([SampleBlock.from_uv(100 * np.sin(2 * np.pi * hz * np.arange(2000) / 250))], 250, WIDE)[
        -1
    ]
    t = 6 + np.arange(512) / 256 - delay_s(WIDE)
    np.testing.assert_allclose(out * UV_PER_STEP, 100 * np.sin(2 * np.pi * hz * t), atol=1.5)


@given(
    st.sampled_from(RATES),
    st.sampled_from([USUAL, WIDE]),
    st.lists(st.floats(0, 1), max_size=30),
    st.integers(0, 99),
)
def test_any_chunking_gives_the_same_integers(sfreq, settings, cuts, seed):
    counts = np.random.default_rng(seed).integers(-40_000, 40_000, (2, 25 * sfreq), dtype=np.int32)
    pieces = np.split(counts, sorted(int(cut * counts.shape[1]) for cut in cuts), axis=1)
    whole = condition([SampleBlock(counts)], sfreq, settings)
    assert len(whole) == 12
    np.testing.assert_array_equal(condition([SampleBlock(piece) for piece in pieces], sfreq, settings), whole)


@pytest.mark.parametrize("sfreq", [200, 250, 2048])
def test_overlapping_windows_include_the_usual_ones(sfreq):
    block = SampleBlock.from_uv(eeg.noise(10, sfreq, 2))
    np.testing.assert_array_equal(condition([block], sfreq, hop_s=0.125)[::16], condition([block], sfreq))


@given(st.integers(-(2**23), 2**23))
def test_an_electrode_offset_changes_no_bit(offset):
    counts = SampleBlock.from_uv(eeg.noise(4, n_channels=1)).counts
    np.testing.assert_array_equal(
        condition([SampleBlock(counts + offset)], 250), condition([SampleBlock(counts)], 250)
    )


@pytest.mark.parametrize(
    "counts",
    [
        SampleBlock.from_uv(eeg.noise(4, n_channels=1)).counts[0],
        np.full(1000, 2**23 - 1),
        np.zeros(1000),
        np.where(np.arange(1000) % 2, MAX_COUNT, -MAX_COUNT),
        np.where(np.arange(1000) // 3 % 2, 2**23 - 1, -(2**23)),
        np.where(np.arange(1000) // 125 % 2, 2**23 - 1, -(2**23)),
        np.abs(np.arange(1000) % 500 - 250) * 65_535,
    ],
    ids=["noise", "railed", "flat", "alternating", "fast square", "slow square", "steepest ramp"],
)
def test_numpy_equals_the_written_arithmetic_and_fits_32_bits(counts):
    counts = counts.astype(np.int32)
    expected, largest = by_the_manual(counts, 250, 1024)
    assert condition([SampleBlock(counts[None])], 250)[1, 0].tolist() == expected
    assert largest < 2**31


@pytest.mark.parametrize("sfreq", [125, 200, 250, 256])
def test_no_input_can_overflow_the_resampler_at_a_microcontrollers_rates(sfreq):
    table = resampling.design(Fraction(sfreq, 256), 40.0).table
    assert np.abs(table).sum(axis=0).max() * MAX_DIFFERENCE + 2**13 < 2**31


@pytest.mark.parametrize("sfreq", [*RATES, 199.7, 220])
@pytest.mark.parametrize("settings", [USUAL, WIDE])
def test_the_resamplers_strips_lose_no_tap(sfreq, settings):
    taps = resampling.design(rate_ratio(sfreq), settings.high_hz)
    assert np.count_nonzero(taps.strips[0]) == np.count_nonzero(taps.table)


@pytest.mark.parametrize("settings", [USUAL, WIDE])
def test_a_channel_at_full_scale_leaves_no_trace_in_the_next(settings):
    counts = np.random.default_rng(0).integers(-900, 900, (2, 1500), np.int32)
    counts[0] = np.arange(1500) * MAX_DIFFERENCE
    together, alone = (condition([SampleBlock(each)], 250, settings) for each in (counts, counts[1:]))
    assert np.array_equal(together[:, 1:], alone)


@pytest.mark.parametrize("sfreq", [0, 50, 1e6, float("nan")])
def test_an_unusable_rate_is_refused(sfreq):
    with pytest.raises(InputError, match="sampling rate must be"):
        Windower(1, sfreq)
