"""Each heart sensor, through its real transport, onto the EEG's sample clock."""

from contextlib import closing

import edfio
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rigs import body, eeg, needs, packets
from rigs.bluez import bluez
from rigs.cli import json_lines, stresswave
from rigs.headsets import FakeGanglion, FakeMuse, FakeStrap, ganglion_counts, muse_counts
from rigs.packets import timeline
from stresswave.errors import InputError
from stresswave.heart import HeartReport, RateMeter
from stresswave.recordings import read
from stresswave.sources import open_source
from stresswave.sources.core.wiring import EcgSplitter
from stresswave.sources.file.heart import events_with_heart, heart_reports
from stresswave.sources.strap.decoder import measurement
from stresswave.stream import Gap, SampleBlock, StreamInfo
from stresswave_host.simulators import simulate

WITH_ECG = ("Fp1", "ECG", "Pz")


class Listener:
    """Reads each window as it ends, as `run` does."""

    def __init__(self):
        self.events, self.readings, self._meter, self._n_samples, self._sfreq = [], {}, RateMeter(), 0, None

    @property
    def reports(self):
        return [event for event in self.events if isinstance(event, HeartReport)]

    def until(self, events, done):
        for event in events:
            self.events.append(event)
            if isinstance(event, StreamInfo):
                self._sfreq = event.sfreq
            elif isinstance(event, HeartReport):
                self._meter.add(event)
            else:
                self._n_samples += event.n_samples if isinstance(event, Gap) else event.n_times
                while (t := 2 * len(self.readings) + 2) * self._sfreq <= self._n_samples:
                    self.readings[t] = self._meter.reading(t)
                    if done(t, self.readings[t]):
                        return self
        return self

    def replayed(self):
        """The readings if every report is there from the start, as in a recording."""
        meter = RateMeter()
        for report in self.reports:
            meter.add(report)
        return {t: meter.reading(t) for t in self.readings}


def listen(spec, seconds, **options):
    with closing(open_source(spec, retry=False, **options).events_with_heart()) as events:
        heard = Listener().until(events, lambda t, _: t >= seconds)
    assert heard.readings == heard.replayed()
    return heard


@pytest.fixture
def daemon(monkeypatch):
    with bluez(monkeypatch) as running:
        yield running


@pytest.mark.parametrize("device", ["cyton", "board"])
def test_an_ecg_through_an_amplifier_gives_the_beats_of_the_file(device):
    path = needs.data("eegmat/Subject00_2.edf")
    with simulate(device, path, channels=WITH_ECG, speed=0) as simulator:
        live = listen(simulator.source, 30, channels=WITH_ECG, heart="ecg")
    played = listen(f"file:{path}", 30, heart="ecg", speed=0)
    assert played.reports[:29] == list(heart_reports(read(path), "ecg"))[:29]
    for ours, theirs in zip(live.reports[:29], played.reports[:29], strict=True):
        assert (ours.t, ours.fault) == (theirs.t, theirs.fault)
        assert ours.intervals_s == pytest.approx(theirs.intervals_s, abs=0.0011)
    assert all(live.readings[t].bpm for t in range(6, 32, 2))
    assert (live.events[0].channels, live.events[0].ecg) == (("Fp1", "Pz"), ("ECG",))


def test_an_input_named_ecg_is_never_eeg_and_gives_no_reports_unless_asked():
    plain = listen("simulated", 6, channels=["Fp1", "Pz"], speed=0)
    wired = listen("simulated", 6, channels=WITH_ECG, speed=0)
    assert (wired.events[0].channels, wired.reports) == (("Fp1", "Pz"), [])
    assert np.array_equal(timeline(wired.events), timeline(plain.events))
    with closing(open_source("simulated", heart="ecg", speed=0).events()) as events:
        assert not any(isinstance(next(events), HeartReport) for _ in range(10))


def test_a_loose_ecg_electrode_is_not_blamed_on_the_eeg():
    split = EcgSplitter(StreamInfo(WITH_ECG, 250))
    block = split(SampleBlock(np.ones((3, 4), np.int32), lead_off=0b110))
    assert (block.lead_off, block.ecg.tolist()) == (0b10, [[0] * 4])


def test_a_recording_of_an_ecg_input_replays_to_the_same_reports(tmp_path):
    flags = ["--channels", ",".join(WITH_ECG), "--speed", 0, "--seconds", 20, "--out", tmp_path / "a.bdf"]
    json_lines(stresswave("record", "--source", "simulated", *flags, "--json"))
    live, recording = (
        listen("simulated", 20, channels=WITH_ECG, heart="ecg", speed=0),
        read(tmp_path / "a.bdf"),
    )
    assert recording.channels == ("Fp1", "Pz")
    assert [
        each for each in events_with_heart(recording, "ecg") if isinstance(each, HeartReport)
    ] == live.reports


def test_an_ecg_alone_can_be_recorded(tmp_path):
    with simulate("cyton", channels=["ECG"], speed=0) as simulator:
        flags = ["--source", simulator.source, "--channels", "ECG", "--seconds", 10]
        json_lines(stresswave("record", *flags, "--out", tmp_path / "a.bdf", "--json"))
    last = list(heart_reports(read(tmp_path / "a.bdf"), "ecg"))[-1]
    assert 60 / last.intervals_s[0] == pytest.approx(66, abs=3)


@pytest.mark.parametrize("sensor", ["ecg", "pulse"])
def test_the_simulated_heart_follows_the_simulated_stress(sensor):
    readings = listen("simulated", 120, heart=sensor, speed=0).readings
    assert (readings[80].bpm, readings[120].bpm) == pytest.approx((66, 82), abs=2)
    assert all(each.bpm for t, each in readings.items() if t > 6)


def test_a_files_pulse_at_a_rate_of_its_own_is_paced_with_its_eeg(tmp_path):
    signals = [
        edfio.EdfSignal(eeg.noise(12, 250, 1)[0], 250, label="Fp1", physical_dimension="uV"),
        edfio.EdfSignal(body.pulse(np.full(12 * 64, 80), 64), 64, label="Pleth"),
    ]
    edfio.Edf(signals).write(path := tmp_path / "a.edf")
    assert listen(f"file:{path}", 12, heart="pulse", speed=60).readings[12].bpm == pytest.approx(80, abs=0.5)
    with pytest.raises(InputError, match=r"has no ECG\. Use its pulse wave with --heart pulse"):
        open_source(f"file:{path}", heart="ecg")


def test_an_ecg_on_a_ganglion(daemon):
    counts = ganglion_counts(12)
    counts[1] += np.rint(body.ecg(np.full(2400, 70), 200) * 500_000).astype(int)
    daemon.add(FakeGanglion("3.0.2", packets.ganglion3(counts), speed=15))
    assert listen("ganglion", 10, channels=WITH_ECG, heart="ecg").readings[10].bpm == pytest.approx(
        70, abs=0.1
    )


@pytest.mark.parametrize("heart", ["pulse", None])
def test_a_muses_pulse_is_shown_and_only_handed_on_if_asked(daemon, heart):
    waves = packets.muse(muse_counts(12))
    light = packets.muse_light(200_000 - 900 * body.pulse(np.full(12 * 64, 72), 64))
    daemon.add(
        FakeMuse(
            script=[each for at, one in enumerate(light) for each in (*waves[8 * at :][:8], one)], speed=8
        )
    )
    source = open_source("muse", heart=heart)
    with closing(source.events_with_heart()) as events:
        heard = Listener().until(events, lambda t, _: t >= 10)
    assert source.status().pulse_bpm == pytest.approx(72, abs=0.5)
    assert heard.readings == heard.replayed()
    assert heard.readings[10].bpm == (pytest.approx(72, abs=0.5) if heart else None)


@pytest.mark.parametrize("intervals", [True, False])
def test_a_strap_beside_a_cyton_comes_loose_drops_out_and_returns(daemon, intervals):
    def until(quality):
        heard.until(events, lambda _, reading: reading.quality == quality)
        return list(heard.readings.values())[-1]

    def leave():
        strap.in_range = False
        strap.drop()

    with simulate("cyton", speed=5) as simulator:
        strap = daemon.add(FakeStrap(np.arange(0, 3000, 0.75), lambda: simulator.t, intervals=intervals))
        heard, source = (
            Listener(),
            open_source(simulator.source, heart="strap" if intervals else "strap:polar"),
        )
        with closing(source.events_with_heart()) as events:
            assert until("good").bpm == pytest.approx(80, abs=0.1)
            strap.contact = False
            until("loose")
            strap.contact = True
            other = daemon.add(FakeStrap([], lambda: 0, name="Polar H10 FFFFFFFF"), first=True)
            leave()
            heard.until(
                events, lambda *_: source.status().heart_detail and source.status().heart_quality == "absent"
            )
            strap.in_range = True
            assert until("good").bpm == pytest.approx(80, abs=0.1)
    assert (strap.n_connections, other.n_connections, strap.connected) == (2, 0, False)
    assert heard.readings == heard.replayed()


def test_a_muse_with_no_pulse_sensor_says_so(daemon):
    daemon.add(FakeMuse(extra=[0x0B]))
    with pytest.raises(InputError, match="has no pulse sensor"):
        next(open_source("muse", heart="pulse").events())


def test_strap_packets():
    assert measurement(bytes.fromhex("16 4B 3303 0004")) == HeartReport(0, (819 / 1024, 1), 75)
    assert measurement(bytes.fromhex("1D 2C01 FFFF 0002")) == HeartReport(0, (0.5,), 300, "loose")
    assert (
        measurement(bytes.fromhex("00 3C"))
        == measurement(bytes.fromhex("02 3C 0004"))
        == HeartReport(0, (), 60)
    )
    assert [measurement(bytes.fromhex(text)) for text in ("", "00", "01 3C", "08 3C 00")] == [None] * 4


@given(st.lists(st.binary(max_size=20), max_size=30))
def test_any_bytes_from_a_strap_give_a_possible_rate_or_none(sent):
    meter = RateMeter()
    for report in filter(None, map(measurement, sent)):
        meter.add(report)
    assert 30 <= (meter.reading(1).bpm or 30) <= 220


@pytest.mark.parametrize(
    ("spec", "options", "words"),
    [
        ("cyton:x", {"heart": "ecg", "channels": ["Fp1"]}, "--channels Fp1,ECG"),
        ("cyton:x", {"heart": "pulse"}, "--heart ecg or --heart strap"),
        ("cyton:x", {"channels": ["ECG", "unused2"], "heart": "ecg"}, "hold no EEG"),
        ("cyton:x", {"pulse": False}, "--no-pulse is for muse"),
        ("muse", {"heart": "ecg"}, "--heart pulse or --heart strap"),
        ("muse", {"heart": "pulse", "pulse": False}, "Leave one out"),
        ("simulated", {"heart": "ecg:II"}, "must be ecg, pulse or strap"),
    ],
)
def test_a_sensor_that_cannot_be_there_is_explained(spec, options, words):
    with pytest.raises(InputError, match=words):
        open_source(spec, **options)
