"""Keeping time, retrying and counting, around scripted drivers."""

import logging
import threading
import time
from contextlib import closing
from itertools import count, islice, pairwise

import numpy as np
import pytest

from rigs import eeg
from rigs.cli import wait_for
from rigs.packets import n_lost, timeline
from stresswave.decision import Monitor
from stresswave.errors import InputError
from stresswave.model import load_model
from stresswave.recordings import read
from stresswave.sources import LinkError, Source, open_source
from stresswave.sources.core.acquisition import Timing
from stresswave.sources.core.driver import Driver
from stresswave.stream import Gap, SampleBlock, StreamInfo

INFO = StreamInfo(("Fp1",), 250.0)
BLOCK = SampleBlock(np.ones((1, 10), np.int32))
QUICK = Timing(outage_s=0.1, hang_up_s=30, first_wait_s=0.01, max_wait_s=0.04, patience_s=0.02)


def source_of(connect, **options):
    return Source("test", Driver("the test", connect), timing=QUICK, **options)


def until(source, condition):
    seen = []
    with closing(source.events()) as events:
        for event in events:
            seen.append(event)
            if condition(source.status()):
                return seen
    raise AssertionError("the source ended")


def test_back_off_is_capped_and_a_lasting_fault_is_logged_once(caplog):
    waits = []

    def connect(stop):
        stop.wait = waits.append
        if len(waits) < 6:
            raise LinkError("Not there.")
        while True:
            yield [INFO, BLOCK]

    until(source_of(connect), lambda status: status.samples)
    assert waits[:6] == [0.01, 0.02, 0.04, 0.04, 0.04, 0.04]
    assert [r.message for r in caplog.records if r.levelno == logging.WARNING] == ["Not there. Still trying."]


@pytest.mark.parametrize(
    "ending", [LinkError("Gone."), KeyError("a library's bug"), InputError("Changed."), None]
)
def test_two_connections_are_never_joined_however_the_first_ends(ending):
    def connect(stop):
        yield [INFO, BLOCK]
        if ending:
            raise ending

    events = until(source_of(connect, retry=False), lambda status: status.reconnects)
    assert n_lost(events) >= 25
    assert all(event.outage for event in events if isinstance(event, Gap))


@pytest.mark.parametrize(("error", "retry"), [(LinkError("Gone."), False), (InputError("Wrong."), True)])
def test_what_is_fatal_at_the_start(error, retry):
    def connect(stop):
        yield [INFO]
        raise error

    with pytest.raises(type(error)):
        list(source_of(connect, retry=retry).events())


def test_an_outage_that_the_counter_also_shows_passes_once():
    def connect(stop):
        yield [INFO, BLOCK]
        while not source.status().outage_s:
            yield []
            time.sleep(0.01)
        yield [Gap(50_000), BLOCK]

    source = source_of(connect)
    assert n_lost(until(source, lambda status: status.reconnects)) == source.status().samples_lost == 50_000


def test_a_pause_of_this_process_is_no_outage():
    def connect(stop):
        yield [INFO, BLOCK]
        time.sleep(0.3)
        yield [BLOCK]

    assert n_lost(until(source_of(connect), lambda status: status.samples == 20)) == 0


def test_a_stuck_reader_costs_counted_samples_and_never_stops_the_reading():
    sent = [0]

    def connect(stop):
        yield [INFO]
        for sent[0] in count():
            yield [SampleBlock(np.full((1, 1), sent[0], np.int32))]
            time.sleep(0.0001)

    source = source_of(connect)
    with closing(source.events()) as events:
        next(events)
        wait_for(lambda: sent[0] > 600)
        values = timeline(list(islice(events, 300)))[0]
    assert source.status().samples_dropped == np.isnan(values).sum() > 300
    assert all(value == place for place, value in enumerate(values) if not np.isnan(value))


def test_stopping_ends_the_thread_even_before_any_signal():
    stop = threading.Event()
    source = open_source("cyton:/dev/no-such-port")
    assert list(source.events(stop, idle=lambda: source.status().link == "down" and stop.set())) == []
    assert "source" not in [thread.name for thread in threading.enumerate()]


@pytest.mark.parametrize(
    ("spec", "options", "words"),
    [
        ("cytn:/dev/ttyUSB0", {}, "Did you mean cyton:PORT"),
        ("/dev/ttyUSB0", {}, "cyton:/dev/ttyUSB0"),
        ("rest.edf", {}, "file:rest.edf"),
        ("", {}, "Choose from"),
        ("cyton", {}, "stresswave scan"),
        ("simulated:fast", {}, "takes nothing"),
        ("muse", {"gain": 12}, "--gain is for cyton"),
        ("muse", {"channels": ["Pz"]}, "no channel Pz"),
        ("cyton:x", {"gain": 3}, "gain must be"),
        ("cyton:x", {"speed": 2}, "--speed is for"),
        ("simulated", {"speed": -1}, "speed must be"),
        ("simulated", {"sfreq": 5}, "sampling rate"),
        ("ganglion", {"channels": eeg.FIVE}, "has 4"),
        ("file:/no/such.edf", {}, "such.edf"),
    ],
)
def test_wrong_arguments_are_explained(spec, options, words):
    with pytest.raises(InputError, match=words):
        open_source(spec, **options)


@pytest.mark.parametrize("speed", [0, 20])
def test_a_file_is_played_whole_and_no_faster_than_asked(tmp_path, speed):
    path = eeg.write_edf(tmp_path / "a:b.edf", eeg.noise(6), 250)
    started = time.monotonic()
    events = list(open_source(f"file:{path}", channels=["Pz", "Fp1"], speed=speed).events())
    assert time.monotonic() - started >= (6 / speed if speed else 0)
    assert np.array_equal(timeline(events), timeline(list(read(path, channels=["Pz", "Fp1"]).events())))


def test_synthetic_eeg_has_the_physiology_that_it_claims_and_the_shipped_model_follows_it():
    with closing(open_source("simulated", speed=0).events()) as events:
        info, *blocks = islice(events, 211)
    assert info.simulated
    samples_uv = timeline(blocks, "samples_uv")

    def change(row, low, high):
        calm, stress = (np.abs(np.fft.rfft(samples_uv[row, at * 250 :][:12_500])) ** 2 for at in (20, 95))
        return stress[low * 50 : high * 50].sum() / calm[low * 50 : high * 50].sum()

    assert change(4, 8, 13) < 0.3
    assert min(change(0, 4, 8), change(0, 20, 30)) > 1.3
    monitor = Monitor(load_model("five"), info)
    states = [d.state for block in blocks for d in monitor.feed(block) if d.state != "uncertain"]
    assert [b for a, b in pairwise([None, *states]) if a != b] == ["calibrating", "calm", "stress", "calm"]
