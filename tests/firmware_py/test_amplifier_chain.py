"""Chip model -> firmware -> link -> `run` -> Mosquitto, against `classify` on the same samples."""

import subprocess
import threading
import time
from contextlib import closing

import numpy as np
import pytest

from rigs import eeg
from rigs.bluez import bluez
from rigs.broker import Mosquitto, Subscriber
from rigs.cli import assert_refused, json_lines, running, stresswave, wait_for
from rigs.firmware import Board, sitting
from rigs.firmware_links import BoardPeripheral, Central, Stream, over_usb
from stresswave.sources import open_source
from stresswave.stream import UV_PER_COUNT, Gap, SampleBlock, StreamInfo

BASELINE = ("--baseline-seconds", 20)
KEYS = ("t", "state", "p_stress", "p_window", "quality", "model")


@pytest.fixture(scope="module")
def counts():
    return sitting("00", 36)[:, :15_000]


@pytest.fixture(scope="module")
def classified(tmp_path_factory, counts):
    path = tmp_path_factory.mktemp("recording") / "samples.csv"
    np.savetxt(path, counts.T * UV_PER_COUNT, "%.4f", ",", header=",".join(eeg.FIVE), comments="")
    states = json_lines(stresswave("classify", path, "--sfreq", 250, "--json", *BASELINE))
    assert {state["state"] for state in states} >= {"calibrating", "calm", "stress"}
    return [{key: state[key] for key in KEYS} for state in states]


def published(tmp_path, source, n_states):
    with Mosquitto(tmp_path) as broker, Subscriber(broker) as subscriber:
        options = ("--source", source, "--mqtt", broker.url, "--device-id", "pi-1", *BASELINE)
        with running("run", *options, stdout=subprocess.DEVNULL):
            wait_for(lambda: sum(state["t"] > 0 for state in subscriber.states()) >= n_states, 120)
        return [{key: state[key] for key in KEYS} for state in subscriber.states() if state["t"]][:n_states]


def test_over_usb(tmp_path, counts, classified):
    with Board(tmp_path, counts, speed=30).start() as board:
        assert published(tmp_path, f"board:{board.port}", len(classified)) == classified


def test_a_usb_frame_fits_the_uart_that_an_esp32_copies_it_to(tmp_path, counts):
    with Board(tmp_path, counts).start() as board:
        largest = max(block.counts.size for block in over_usb(board, 100, b"B8-").of(SampleBlock))
    assert 3 * largest + 15 <= 128


@pytest.mark.parametrize(("mtu", "source", "sizes"), [(23, "board", {20, 5}), (247, "board:desk", {165})])
def test_over_bluetooth(tmp_path, monkeypatch, counts, classified, mtu, source, sizes):
    with Board(tmp_path, counts, settings={"name": "desk"}).start() as board, bluez(monkeypatch) as daemon:
        peripheral = daemon.add(BoardPeripheral(board, mtu))
        assert published(tmp_path, source, len(classified)) == classified
    assert peripheral.name == "Stresswave-desk"
    assert peripheral.sizes >= sizes


def test_a_lost_bluetooth_link_comes_back(tmp_path, monkeypatch, counts):
    with Board(tmp_path, counts, loop=True, speed=10).start() as board, bluez(monkeypatch) as daemon:
        peripheral, kinds = daemon.add(BoardPeripheral(board, 100)), []
        source = open_source("board")
        with closing(source.events(threading.Event())) as events:
            for event in events:
                kinds.append(type(event))
                if kinds.count(SampleBlock) == 20 and kinds[-1] is SampleBlock:
                    peripheral.drop()
                if kinds.count(StreamInfo) == 2 and kinds[-1] is SampleBlock:
                    break
        assert Gap in kinds
        assert (source.status().reconnects, source.status().battery_percent) == (1, 60)


def read_radio(board, central, stream, done, *, acknowledge=True):
    deadline, n_acknowledged = time.monotonic() + 60, 0
    while not done():
        board.assert_running()
        assert time.monotonic() < deadline
        stream.feed(b"".join(central.notifications()))
        if acknowledge and stream.decoder.n_frames != n_acknowledged:
            n_acknowledged = stream.decoder.n_frames
            central.write(bytes([0x80 | n_acknowledged % 128]))
        time.sleep(0.002)


@pytest.mark.parametrize(("mtu", "refuse_every"), [(23, 7), (24, 0), (185, 2), (247, 0), (255, 3)])
def test_any_mtu_and_a_radio_that_refuses_with_the_heap_locked(tmp_path, counts, mtu, refuse_every):
    eight, script = np.vstack([counts, counts[:3]])[:, :2700], [[100, "lock_heap", 1], [2000, "lock_heap", 0]]
    with Board(tmp_path, eight, refuse_every=refuse_every, script=script).start() as board:
        central, stream = Central(board), Stream()
        central.connect(mtu)
        central.write(b"B8-")
        read_radio(board, central, stream, lambda: stream.n_times >= 2700)
        assert board.noted("heap_was_locked")
    assert np.array_equal(stream.counts, eight)


def test_a_radio_that_falls_behind_is_sent_no_more_than_a_second(tmp_path, counts):
    with Board(
        tmp_path, counts, patient=False, speed=20, loop=True, script=[[2000, "report", 0]]
    ).start() as board:
        central, stream = Central(board), Stream()
        central.connect(247)
        central.write(b"B--")
        board.noted("resets")
        stream.feed(b"".join(central.notifications()))
        assert stream.decoder.n_frames == 24
        read_radio(board, central, stream, lambda: stream.n_times > 2500)
    assert stream.of(Gap)[0].n_samples > 1300
    stream.assert_is(counts)


def test_a_pico_restarts_before_notifications_that_were_never_sent_fill_its_heap(tmp_path, counts):
    with Board(
        tmp_path, counts, loop=True, patient=False, out_of_range_after=5, idle_speed=200
    ).start() as board:
        central, n_links = Central(board), 0
        while wait_for(lambda n=n_links: board.process.poll() is not None or len(board.notes("advert")) > n):
            if board.process.poll() is not None:
                break
            central.notifications()
            central.connect(247)
            central.write(b"B--")
            n_links += 1
            assert n_links < 100
        assert board.notes("ended") == ["reset"], board.log
    assert n_links > 1


def test_a_board_with_no_chip_says_what_to_check(tmp_path):
    with Board(tmp_path, chip={"absent": True}).start() as board:
        board.noted("advert")
        result = stresswave("run", "--source", f"board:{board.port}", "--no-retry")
    assert_refused(result, "No ADS1299 answers", "SPI wires", code=1)
    assert "never wear" in result.stderr
