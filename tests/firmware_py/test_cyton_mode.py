import threading
from contextlib import closing

import numpy as np
import pytest
import serial
from brainflow.board_shim import BoardIds, BoardShim, BrainFlowInputParams

from rigs.cli import wait_for
from rigs.firmware import Board, sitting
from stresswave.sources import open_source
from stresswave.sources.cyton.decoder import CytonDecoder
from stresswave.stream import UV_PER_COUNT, SampleBlock


@pytest.fixture(scope="module")
def counts():
    real = np.vstack([sitting("00"), sitting("01")[:3]])[:, :1000].copy()
    # The rails, and bytes that a text stream or a careless parser would change.
    real[:, 500] = [2**23 - 1, -(2**23), 0x0A0D0A, 0x030303, -0x5F3F60, 1, -1, 0]
    return real


def test_brainflow_reads_the_right_microvolts(tmp_path, counts):
    BoardShim.disable_board_logger()
    with Board(tmp_path, counts).start() as board:
        board.noted("advert")
        parameters = BrainFlowInputParams()
        parameters.serial_port = board.port
        client = BoardShim(BoardIds.CYTON_BOARD, parameters)
        client.prepare_session()
        try:
            assert "Channel set for 2" in client.config_board("x2040110X")
            client.start_stream()
            wait_for(lambda: client.get_board_data_count() >= 1000)
            data = client.get_board_data(1000)
        finally:
            client.release_session()
    samples_uv = data[BoardShim.get_eeg_channels(BoardIds.CYTON_BOARD)]
    np.testing.assert_allclose(np.delete(samples_uv, 1, 0), np.delete(counts, 1, 0) * UV_PER_COUNT, atol=1e-6)
    np.testing.assert_allclose(samples_uv[1], counts[1] * UV_PER_COUNT, atol=3 * UV_PER_COUNT)  # At gain 8.
    assert np.array_equal(data[0], np.arange(1000) % 256)


def test_our_own_cyton_source_reads_it_with_the_heap_locked(tmp_path, counts):
    with Board(tmp_path, counts, script=[[10, "lock_heap", 1], [800, "lock_heap", 0]]).start() as board:
        board.noted("advert")
        received = np.zeros((2, 0))
        with closing(
            open_source(f"cyton:{board.port}", channels=["Fp1", "Fp2"]).events(threading.Event())
        ) as events:
            while received.shape[1] < 900:
                if isinstance(event := next(events), SampleBlock):
                    received = np.hstack([received, event.counts])
        assert board.noted("heap_was_locked")
    assert np.array_equal(received[:, :900], counts[:2, :900])


def test_commands(tmp_path, counts):
    with Board(tmp_path, counts).start() as board, serial.Serial(board.port, timeout=30) as port:

        def ask(command):
            port.write(command)
            return port.read_until(b"$$$").decode(errors="replace")

        assert "ADS1299 Device ID: 0x3E" in ask(b"v")
        assert ask(b"D") == "060110$$$"
        assert ask(b"C") == "no daisy to attach!8$$$"
        assert ask(b"\xff\x00\r\n~~") == "Success: Sample rate is 250Hz$$$"
        for refused in (
            b"~4",
            b"x9060110X",
            b"x1090110X",
            b"x1066110X",
            b"x10601100",
            b"xQ060110X",
            b"z1a1Z",
        ):
            assert ask(refused).startswith("Failure")
        assert ask(b"x10").startswith("Timeout")
        assert ask(b"z401Z") == "Success: Lead off set for 4$$$"
        assert ask(b"3]").startswith("Success")

        port.write(b"b")
        events = CytonDecoder().feed(port.read(33 * 200))
        samples_uv = np.hstack([event.samples_uv for event in events])
        np.testing.assert_allclose(np.ptp(samples_uv, axis=1), [7500, 7500, 0, *[7500] * 5], atol=0.1)
        registers = ask(b"s?")
    assert "0x04, 0x02\n" in registers  # 6 nA at 31.2 Hz,
    assert "0x0F, 0x08\n" in registers  # on input 4.
