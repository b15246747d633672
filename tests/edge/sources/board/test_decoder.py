import threading
from contextlib import closing

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from stresswave.errors import InputError, StresswaveError
from stresswave.sources import open_source
from stresswave.sources.board.decoder import INFO, SAMPLES, BoardDecoder, BoardInfo
from stresswave.sources.core.driver import Battery
from stresswave.stream import UV_PER_COUNT, Gap, SampleBlock
from stresswave_host.simulators import simulate
from stresswave_host.simulators.board import Board, frame

COUNTS = np.arange(-40, 40).reshape(2, 40) * 200_003


def stream():
    board = Board()
    return [board.receive(b"B2-"), *board.encode(COUNTS * UV_PER_COUNT)]


def counts_of(events):
    return np.hstack([event.counts for event in events if isinstance(event, SampleBlock)])


def test_the_example_in_the_manual():
    example = bytes.fromhex("A55A 01 01 000D 002A 02 18 01 02 3C 00117A FFEE86 E19D")
    _, battery, block = BoardDecoder().feed(stream()[0] + example)
    assert (battery, block.lead_off) == (Battery(60), 0b10)
    np.testing.assert_allclose(block.samples_uv, [[100], [-100]], atol=0.01)


@given(st.integers(1, 300))
def test_any_chunking_gives_the_same(size):
    data, decoder = b"".join(stream()), BoardDecoder()
    events = [event for at in range(0, len(data), size) for event in decoder.feed(data[at : at + size])]
    assert np.array_equal(counts_of(events), COUNTS)
    assert decoder.n_frames == 41


@pytest.mark.parametrize("byte", range(21))
def test_a_damaged_frame_becomes_a_gap_and_costs_no_other(byte):
    frames = stream()
    frames[5] = bytes(value ^ (at == byte) for at, value in enumerate(frames[5]))
    events = BoardDecoder().feed(b"".join(frames))
    assert [event for event in events if isinstance(event, Gap)] == [Gap(1)]
    assert np.array_equal(counts_of(events), np.delete(COUNTS, 4, axis=1))


@given(
    st.lists(st.sampled_from([b"\xa5", b"\x5a", b"\xa5\x5a\x01\x01", b"\x00", b"\x02", b"Traceback\r\n"])),
    st.binary(),
)
def test_noise_and_nonsense_in_sound_frames_are_passed_over(noise, payload):
    decoder, frames = BoardDecoder(), stream()
    nonsense = frame(INFO, payload) + frame(SAMPLES, payload) + frame(9, payload)
    events = decoder.feed(frames[7] + b"".join(noise) + nonsense + b"".join(frames))
    assert isinstance(events[0], BoardInfo)
    assert np.array_equal(counts_of(events), COUNTS)


def test_a_later_version_is_refused():
    with pytest.raises(StresswaveError, match=r"version 2.*Upgrade"):
        BoardDecoder().feed(frame(SAMPLES, b"", version=2))


def test_more_than_eight_channels_are_refused():
    with pytest.raises(InputError, match="has 8"):
        open_source("board", channels=[f"E{number}" for number in range(9)])


def test_the_simulator_through_the_source():
    with simulate("board", channels=("O1", "O2"), speed=20) as simulator:
        source = open_source(simulator.source, channels=("O1", "O2"), gain=8)
        with closing(source.events(threading.Event())) as events:
            info, block = next(events), next(events)
    assert (info.channels, info.simulated) == (("O1", "O2"), True)
    assert block.uv_per_count == pytest.approx(3 * UV_PER_COUNT)
