"""Each fault of a link, through the real `run` and a real broker."""

import subprocess
import time
from contextlib import contextmanager
from datetime import datetime

import pytest

from rigs import eeg, packets
from rigs.bluez import bluez
from rigs.broker import Mosquitto, Subscriber
from rigs.cli import assert_refused, running, stresswave, wait_for
from rigs.headsets import FakeGanglion, FakeMuse, ganglion_counts, muse_counts
from stresswave_host.simulators import simulate

DECIDED = ("calm", "stress", "uncertain")
FIVE = ("--channels", ",".join(eeg.FIVE))


class Run:
    def __init__(self, process, subscriber):
        self.process, self.subscriber = process, subscriber
        self._n_seen = 0

    def seconds_until(self, *states):
        """From now until the device next stamps a message with one of `states`."""
        since = time.time()

        def found():
            assert self.process.poll() is None
            new = enumerate(self.subscriber.states()[self._n_seen :], self._n_seen + 1)
            return next(((n, message) for n, message in new if message["state"] in states), None)

        self._n_seen, message = wait_for(found)
        return datetime.fromisoformat(message["time"]).timestamp() - since

    def health(self, **wanted):
        def found():
            reports = self.subscriber.json("stresswave/+/health")
            return next((each for each in reversed(reports) if wanted.items() <= each.items()), None)

        return wait_for(found)

    def states_until(self, t):
        """A report of health can overtake the states before it."""
        wait_for(lambda: any(message["t"] >= t for message in self.subscriber.states()))
        return [message for message in self.subscriber.states() if 0 < message["t"] <= t]

    def assert_rides_out(self, break_link, mend_link):
        """no_signal within 3 s; a verdict within 10 s of the return, on the baseline from before."""
        self.seconds_until(*DECIDED)
        n_calibrating = self.states().count("calibrating")
        break_link()
        assert self.seconds_until("no_signal") < 3
        mend_link()
        assert self.seconds_until(*DECIDED) < 10
        assert self.states().count("calibrating") == n_calibrating > 0
        assert self.health(link="up", reconnects=1)["outage_s"] > 0

    def states(self):
        return [message["state"] for message in self.subscriber.states()]


@pytest.fixture
def run(tmp_path):
    @contextmanager
    def start(source, *flags):
        options = ["--source", source, "--mqtt", broker.url, "--baseline-seconds", 20, *flags]
        with running("run", *options, stdout=subprocess.DEVNULL, stderr=log) as process:
            yield Run(process, subscriber)
        assert process.returncode == 0
        assert "Traceback" not in (tmp_path / "log").read_text()

    with Mosquitto(tmp_path) as broker, Subscriber(broker) as subscriber, (tmp_path / "log").open("w") as log:
        yield start


@pytest.fixture
def cyton(tmp_path):
    with simulate("cyton", channels=eeg.FIVE, speed=20, link=tmp_path / "ttyUSB0") as simulator:
        yield simulator


def test_unplugged_and_replugged(run, cyton):
    with run(cyton.source, *FIVE) as device:
        device.assert_rides_out(cyton.unplug, cyton.plug)


def test_absent_at_the_start(run, cyton, tmp_path):
    cyton.unplug()
    with run(cyton.source, *FIVE) as device:
        assert "There is no port" in device.health(link="down")["link_detail"]
        device.seconds_until("no_signal")
        cyton.plug()
        assert device.seconds_until("calibrating") < 10
    assert (tmp_path / "log").read_text().count("There is no port") == 1


def test_already_streaming_at_the_start_with_an_input_off_and_replies_in_its_data(run, cyton):
    cyton.firmware.receive(b"1b")
    cyton.tamper = lambda sent: b"".join(sent) + b"$$$"
    with run(cyton.source, *FIVE) as device:
        device.seconds_until(*DECIDED)
        assert device.subscriber.states()[-1]["quality"]["Fp1"] == "good"
        assert device.health(link="up")["samples_lost"] == 0


def test_connected_but_silent(run, cyton):
    def switch(on):
        cyton.firmware.switched_on = on

    def switch_on_once_noticed():
        wait_for(
            lambda: any("The dongle answers" in str(each) for each in device.subscriber.json("+/+/health"))
        )
        switch(True)

    with run(cyton.source, *FIVE) as device:
        device.assert_rides_out(lambda: switch(False), switch_on_once_noticed)


def test_a_ble_disconnect_and_bluez_answering_in_progress(run, monkeypatch, tmp_path):
    def leave():
        headband.in_range = False
        headband.drop()

    def come_back():
        daemon.errors["Connect"] = ["InProgress"]
        headband.in_range = True

    with bluez(monkeypatch) as daemon:
        headband = daemon.add(FakeMuse(speed=10))
        daemon.errors = {"StartDiscovery": ["InProgress"], "Connect": ["InProgress"]}
        with run("muse") as device:
            device.assert_rides_out(leave, come_back)
            assert device.health(link="up")["battery_percent"] == 73
    assert not any(daemon.errors.values())
    assert "BlueZ is busy" in (tmp_path / "log").read_text()


def test_serial_loss_in_health_is_the_loss_injected_and_no_window_spans_a_long_gap(run):
    n_seen = [0]

    def spoil(packet):
        n_seen[0] += 1
        at = n_seen[0] - 1
        if at in (255, 256, 700) or 1250 <= at < 1350:
            return b""
        return {300: packet[:11], 400: b"\xa0\x07noise\xc0" + packet, 450: packet * 2}.get(at, packet)

    with simulate("cyton", samples_uv=eeg.noise(12), speed=0) as simulator:
        simulator.tamper = lambda sent: b"".join(map(spoil, sent))
        with run(simulator.source, *FIVE) as device:
            health = device.health(link="down")
            spoiled = [m["t"] for m in device.states_until(12) if m["state"] != "calibrating"]
    assert (health["samples_lost"], health["samples"]) == (104, 2896)
    assert spoiled == [6.0]


@pytest.mark.parametrize("kind", ["muse", "ganglion"])
def test_notification_loss_in_health_is_the_loss_injected(run, monkeypatch, kind):
    is_muse = kind == "muse"
    sent = packets.muse(muse_counts(6), first=65_500) if is_muse else packets.ganglion3(ganglion_counts(7))
    sent[200], sent[205] = sent[205], sent[200]
    arriving = sent[:99] + sent[100:150] + sent[148:300] + sent[301:]
    headset = FakeMuse(script=arriving, speed=10) if is_muse else FakeGanglion("3.0.2", arriving, speed=10)
    with bluez(monkeypatch) as daemon:
        daemon.add(headset)
        with run(kind) as device:
            # Both of the Ganglion's packets lie next to a sample that it never sends.
            assert device.health(link="down")["samples_lost"] == (24 if is_muse else 6)
            assert [m["state"] for m in device.states_until(6)] == ["calibrating"] * 3


def test_without_retry_a_missing_port_and_a_cyton_that_is_off_are_one_line_errors(cyton, tmp_path):
    missing = stresswave("run", "--source", f"cyton:{tmp_path}/none", "--no-retry")
    assert_refused(missing, "There is no port", "stresswave scan", code=1)
    cyton.firmware.switched_on = False
    assert_refused(stresswave("run", "--source", cyton.source, "--no-retry"), "switch to PC", code=1)
