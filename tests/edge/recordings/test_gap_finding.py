"""Simulated time stamps and counters, for which the lost samples are known."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from stresswave.recordings.timeline import find_runs, place
from stresswave.recordings.timing.gaps import GapFinder


def found(times_s, counter=None, n_piece=7000, modulus=256):
    finder = GapFinder("test", lambda pace: pace.sfreq if pace else 250.0, modulus)
    counter = np.full(len(times_s), np.nan) if counter is None else counter
    for start in range(0, len(times_s), n_piece):
        finder.feed(times_s[start : start + n_piece], counter[start : start + n_piece])
    finder.finish()
    return finder


def with_skips(n_rows, skips):
    """Each stored row's index in time."""
    extra = np.zeros(n_rows, int)
    for row, n_lost in skips:
        extra[row] = n_lost
    return np.arange(n_rows) + np.cumsum(extra)


def arrivals(indices, sfreq=250, burst_s=0.5, seed=0):
    """Stamped on arrival, in bursts, by a clock that runs 0.1 % fast."""
    bursts = np.ceil(indices / sfreq / burst_s).astype(int)
    delays = np.random.default_rng(seed).uniform(0, burst_s / 10, bursts.max() + 1)
    return (1.001 * bursts * burst_s + delays[bursts]).round(3)


SKIPS = st.dictionaries(st.integers(1, 139).map(lambda n: n * 1000 + 1), st.integers(1, 100_000), max_size=6)


@given(SKIPS, st.sampled_from([128, 250, 256, 500]), st.integers(3000, 90_000))
def test_exact_stamps_give_exact_gaps_in_pieces_of_any_size(skips, sfreq, n_piece):
    finder = found((1.7e9 + with_skips(140_000, skips.items()) / sfreq).round(4), n_piece=n_piece)
    assert (finder.sfreq, finder.skips) == (sfreq, sorted(skips.items()))


@pytest.mark.parametrize("sfreq", [125, 200, 250, 256, 500, 512, 1000, 2048])
def test_stamps_rounded_to_milliseconds_give_no_false_gap(sfreq):
    finder = found((1.7e9 + with_skips(20_000, [(9000, 3 * sfreq)]) / sfreq).round(3))
    assert (finder.sfreq, [row for row, _ in finder.skips]) == (sfreq, [9000])
    assert finder.skips[0][1] == pytest.approx(3 * sfreq, abs=3)


def test_frequent_lost_packets_do_not_lower_the_rate():
    skips = [(row, 12) for row in range(120, 12_000, 120)]
    finder = found((with_skips(12_000, skips) / 256).round(3))
    assert (finder.sfreq, finder.skips) == (256, skips)


@pytest.mark.parametrize("burst_s", [0.016, 0.05, 0.5, 1.0])
def test_bursts_are_no_gaps_but_a_pause_among_them_is(burst_s):
    finder = found(arrivals(with_skips(100_000, [(70_001, 2500)]), burst_s=burst_s))
    assert (finder.sfreq, [row for row, _ in finder.skips]) == (250, [70_001])
    assert finder.skips[0][1] == pytest.approx(2500, abs=15)


@pytest.mark.parametrize("steady", [True, False])
def test_a_stall_that_catches_up_loses_nothing(steady):
    times_s = np.arange(100_000) / 250 if steady else arrivals(np.arange(100_000), burst_s=0.05)
    times_s[80_000:82_000] = times_s[82_000]
    assert found(times_s).skips == []


@pytest.mark.parametrize("error_s", [-3.0, 3.0, 1e6, np.nan])
@pytest.mark.parametrize("n_wrong", [1, 3])
def test_a_few_wrong_stamps_are_no_gap(error_s, n_wrong):
    times_s = 100 + np.arange(20_000) / 250
    times_s[5000 : 5000 + n_wrong] += error_s
    finder = found(times_s)
    assert (finder.sfreq, finder.skips) == (250, [])


def test_a_clock_that_is_set_back_is_reported():
    times_s = np.arange(20_000) / 250 - 3600 * (np.arange(20_000) >= 5000)
    finder = found(times_s)
    assert (finder.sfreq, finder.skips, finder.goes_back) == (250, [], True)


@pytest.mark.parametrize("n_lost", [1, 40, 256, 300, 5000])
def test_the_counter_makes_a_gap_exact_and_the_clock_counts_its_wraps(n_lost):
    indices = with_skips(20_000, [(7003, n_lost)])
    assert found(arrivals(indices, burst_s=0.05), indices % 256).skips == [(7003, n_lost)]


@pytest.mark.parametrize("modulus", [256, None])
def test_a_garbled_counter_is_no_loss(modulus):
    counter = np.arange(5000.0) % 256
    counter[1030] = 99
    assert found(np.full(5000, np.nan), counter, modulus=modulus).skips == []


def test_a_counter_that_starts_again_at_once_is_no_loss():
    counter = np.concatenate([np.arange(2570), np.arange(2430)]) % 256
    assert found(arrivals(np.arange(5000), burst_s=0.05), counter).skips == []


@given(
    st.dictionaries(st.integers(1, 59), st.integers(1, 9), max_size=5),
    st.lists(st.tuples(st.integers(0, 60), st.integers(0, 10)), max_size=4),
    st.integers(1, 30),
)
def test_every_real_sample_is_placed_once_at_its_time(skips, holes, n_piece):
    missing = [(start, start + n) for start, n in holes]
    pieces = np.array_split(np.arange(60.0)[None], range(n_piece, 60, n_piece), axis=1)
    placed = place(pieces, find_runs(60, skips.items(), missing))
    times = with_skips(60, skips.items())
    real = [row for row in range(60) if not any(start <= row < stop for start, stop in missing)]
    assert [(at + n, row) for at, piece in placed for n, row in enumerate(piece[0])] == [
        (times[r], r) for r in real
    ]


def test_stamps_that_lose_digits_as_they_grow_give_no_false_gap():
    times_s = np.array([float(f"{700 + row / 250:.6g}") for row in range(85_000)])
    finder = found(times_s)
    assert (finder.sfreq, finder.skips, finder.goes_back) == (250, [], False)


@pytest.mark.parametrize("steady", [True, False])
@pytest.mark.parametrize("wrong_s", [-1.7e9, -5000.0, -20.0, 20.0, 5000.0, 1.7e9])
@pytest.mark.parametrize(
    "rows", [[0], [44_999], [45_000], [45_002], range(44_990, 45_000), range(9, 70_000, 97)]
)
def test_wrong_stamps_anywhere_neither_hide_a_gap_nor_make_one(steady, wrong_s, rows):
    indices = with_skips(70_000, [(45_000, 11_000)])
    times_s = 1.7e9 + (indices / 250 if steady else arrivals(indices, burst_s=0.05))
    times_s[rows] += wrong_s
    finder = found(times_s)
    # An early first stamp is the same as a gap after the first sample.
    skips = finder.skips[list(rows) == [0] and -1e8 < wrong_s < 0 :]
    # A wrong stamp that lies inside the gap still rises, and divides it in two.
    assert (finder.sfreq, [row for row, _ in skips]) == (250, pytest.approx([45_000] * len(skips), abs=10))
    assert sum(n_lost for _, n_lost in skips) == pytest.approx(11_000, abs=30)


@pytest.mark.parametrize("stretch", [slice(0, 9000), slice(4000, 9000), slice(4000, None), slice(4000, 5000)])
def test_a_gap_shows_in_a_stretch_that_another_clock_stamped(stretch):
    times_s = 1.7e9 + with_skips(20_000, [(5000, 16_250)]) / 250
    times_s[stretch] -= 1.7e9 - 9000
    ((row, n_lost),) = found(times_s).skips
    assert (row, n_lost) == (5000, pytest.approx(16_250, abs=2))
