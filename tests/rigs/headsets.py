"""Bluetooth amplifiers for the stand-in BlueZ. Each plays a list of notifications once it is started."""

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

    @property
    def commands(self):
        assert all(data[0] == len(data) - 1 and data.endswith(b"\n") for data in self.writes)
        return [data[1:-1].decode() for data in self.writes]

    def written(self, uuid, data):
        text = data[1:-1].decode()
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
    OHMS = (4700, 12000, 33000, 910000, 5000)

    def __init__(self, firmware, data_packets, *, name="Ganglion-7c3e", speed=1):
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
            for row, ohms in enumerate(self.OHMS):
                self.notify(self.DATA, bytes([201 + row]) + f"{ohms}Z".encode())


def ganglion_counts(seconds):
    return np.rint(noise(seconds, 200, 4) / 0.00186995).astype(int) + 500_000
