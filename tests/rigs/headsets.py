"""Bluetooth devices for the stand-in BlueZ. An amplifier plays a list of notifications once it is started."""

import time

import numpy as np

from rigs import needs, packets
from rigs.bluez import Peripheral
from rigs.eeg import noise

_MAX_BURST = 40


def muse_uuid(number):
    return f"273e{number:04x}-4c4d-454d-96be-f03bac821358"


class Headset(Peripheral):
    """`rate` is in notifications a second. The place in `script` is kept from one connection to the next."""

    def __init__(self, name, service, characteristics, script, rate, **options):
        super().__init__(name, service, characteristics, **options)
        self.script, self.rate = script, rate
        self.n_sent = 0
        self.silent = False
        self._due = None

    def start(self):
        self._due = self._due or time.monotonic()

    def disconnected(self):
        self._due = None

    def tick(self):
        if self._due is None or self.silent:
            self._due = self._due and time.monotonic()
            return
        n_due = min(int((time.monotonic() - self._due) * self.rate), _MAX_BURST)
        self._due += n_due / self.rate
        for uuid, data in self.script[self.n_sent : self.n_sent + n_due]:
            self.notify(uuid, data)
            self.n_sent += 1


class FakeMuse(Headset):
    CONTROL = muse_uuid(1)

    def __init__(
        self, name="Muse-1A2B", script=None, *, speed=1, extra=(0x0B, 0x10), sensors=range(3, 8), mtu=23
    ):
        characteristics = {muse_uuid(number): ["notify"] for number in (*sensors, *extra)}
        characteristics[self.CONTROL] = ["write-without-response", "notify"]
        script = script or packets.muse(muse_counts(120))
        service = "0000fe8d-0000-1000-8000-00805f9b34fb"
        super().__init__(name, service, characteristics, script, speed * 4 * 256 / 12, mtu=mtu)
        self.written_at = []

    @property
    def commands(self):
        assert all(data[0] == len(data) - 1 and data.endswith(b"\n") for data in self.writes)
        return [data[1:-1].decode() for data in self.writes]

    def written(self, uuid, data):
        text = data[1:-1].decode()
        self.written_at.append(time.monotonic())
        if text in ("d", "dc001"):
            self.start()
        elif text == "h":
            self.disconnected()
        elif text == "s":
            reply = f'{{"hn":"{self.name}","sn":"1234-ABCD","bp":73,"ps":33,"rc":0}}'.encode()
            for at in range(0, len(reply), 19):
                piece = reply[at : at + 19]
                self.notify(self.CONTROL, bytes([len(piece)]) + piece.ljust(19, b"}"))


def muse_counts(seconds):
    return np.rint(noise(seconds, 256, 4) / 0.48828125).astype(int)


def athena_capture():
    lines = needs.data("captures/muse-athena-p21.txt").read_text().splitlines()
    return [(uuid, bytes.fromhex(data)) for _, uuid, data in map(str.split, lines)]


class FakeGanglion(Headset):
    DATA, COMMANDS = (f"2d30c08{number}-f39f-4ce6-923f-3484ea480596" for number in (2, 3))
    VERSION = "00002a28-0000-1000-8000-00805f9b34fb"
    KILOHMS = (5, 12, 33, 910, 5)

    def __init__(self, firmware, data_packets, *, name=None, speed=1):
        name = name or ("Ganglion 1.3 (7c3e)" if firmware.startswith("3") else "Ganglion-7c3e")
        characteristics = {
            self.DATA: ["notify"],
            self.COMMANDS: ["write-without-response"],
            self.VERSION: ["read"],
        }
        script = [(self.DATA, packet) for packet in data_packets]
        super().__init__(name, "0000fe84-0000-1000-8000-00805f9b34fb", characteristics, script, speed * 100)
        self.values[self.VERSION] = firmware.encode()

    def written(self, uuid, data):
        if data == b"b":
            self.start()
        elif data == b"s":
            self.disconnected()
        elif data == b"z":
            for row, kilohms in enumerate(self.KILOHMS):
                self.notify(self.DATA, bytes([201 + row]) + f"{kilohms}Z".encode())


def ganglion_counts(seconds):
    return np.rint(noise(seconds, 200, 4) / 0.00186995).astype(int) + 500_000


class FakeStrap(Peripheral):
    """Plays `beats_s` as a chest strap does: each second, the rate and the intervals that have ended.

    `clock` gives the seconds played, such as `lambda: simulator.t`. Without `intervals` it is a watch. With
    `contact` false it has come loose, and repeats its last rate. What falls due with no link is lost.
    """

    MEASUREMENT = "00002a37-0000-1000-8000-00805f9b34fb"

    def __init__(self, beats_s, clock, *, name="Polar H10 1A2B3C4D", intervals=True):
        super().__init__(name, "0000180d-0000-1000-8000-00805f9b34fb", {self.MEASUREMENT: ["notify"]})
        self.contact = True
        self._beats_s, self._clock, self._intervals = np.asarray(beats_s), clock, intervals
        self._second, self._bpm = None, 0

    def disconnected(self):
        self._second = None

    def tick(self):
        now = int(self._clock())
        for second in range(now if self._second is None else self._second, now):
            first, stop = np.searchsorted(self._beats_s, [second, second + 1])
            if self.contact and stop > 1:
                self._bpm = 60 / np.diff(self._beats_s[max(stop - 4, 0) : stop]).mean()
            ended = (
                np.diff(self._beats_s[max(first - 1, 0) : stop]) if self.contact and self._intervals else ()
            )
            self.notify(self.MEASUREMENT, packets.strap(self._bpm, ended, contact=self.contact))
        self._second = now
