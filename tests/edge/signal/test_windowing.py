import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rigs import eeg
from stresswave.errors import InputError
from stresswave.signal import SignalPath
from stresswave.stream import Gap, SampleBlock, StreamInfo

SIGNAL = eeg.noise(20, n_channels=2)


def feed(*events, **options):
    path = SignalPath(StreamInfo(("C3", "C4"), 250), **options)
    return [window for event in events for window in path.feed(event)]


def piece(start, stop):
    return SampleBlock.from_uv(SIGNAL[:, start:stop])


def test_a_window_is_given_with_its_last_sample():
    assert not feed(piece(0, 499))
    assert [window.t for window in feed(piece(0, 499), piece(499, 500))] == [2.0]


def test_a_short_gap_is_bridged():
    whole, bridged = feed(piece(0, 1500)), feed(piece(0, 700), Gap(1), Gap(2), piece(703, 1500))
    assert [window.quality for window in bridged] == [("good", "good")] * 3
    assert np.corrcoef(whole[1].samples[0], bridged[1].samples[0])[0, 1] > 0.99


def test_no_window_is_stitched_across_a_long_gap():
    found = feed(piece(0, 700), Gap(13), piece(713, 1500))
    assert [window.quality[0] for window in found] == ["good", "lost", "good"]
    assert all(window.has_signal for window in found)


def test_many_short_gaps_lose_the_window():
    events = [event for start in range(0, 500, 50) for event in (piece(start, start + 40), Gap(10))]
    assert [window.quality[0] for window in feed(*events, piece(500, 1000))] == ["lost", "good"]


def test_windows_that_end_in_a_gap_have_no_signal_and_a_new_offset_leaves_no_trace():
    moved = SampleBlock.from_uv(SIGNAL[:, 2000:3000] + 80_000)
    found = feed(piece(0, 600), Gap(1400), moved)
    assert [window.has_signal for window in found] == [True, False, False, False, True, True]
    np.testing.assert_allclose(found[4].samples, feed(piece(2000, 2500))[0].samples, atol=2)


@given(st.lists(st.tuples(st.integers(0, 400), st.integers(0, 30) | st.integers(0, 900)), max_size=12))
def test_windows_stay_on_the_grid_whatever_is_lost(runs):
    events = [event for n, lost in runs for event in (piece(0, n), Gap(lost))]
    n_windows = (sum(n + lost for n, lost in runs) + 1) // 500
    assert [window.t for window in feed(*events, piece(0, 1))] == [2.0 * (k + 1) for k in range(n_windows)]


def test_lead_off_marks_only_its_own_channel_and_window():
    loose = SampleBlock(piece(600, 610).counts, lead_off=0b10)
    found = feed(piece(0, 600), loose, piece(610, 1500))
    assert [window.quality for window in found] == [("good", "good"), ("good", "lead_off"), ("good", "good")]


def test_a_block_of_the_wrong_shape_or_a_bad_hop_is_refused():
    with pytest.raises(InputError, match="Expected 2 channels"):
        feed(SampleBlock.from_uv(np.zeros((3, 5))))
    with pytest.raises(InputError, match="hop must be"):
        feed(hop_s=3)
