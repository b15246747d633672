"""The OpenBCI Ganglion, over the computer's own Bluetooth."""

import threading
import time
from functools import partial

from stresswave.sources.core.driver import Connection, Driver, Impedance, Inputs, Options, wired_inputs
from stresswave.sources.ganglion.decoder import N_CHANNELS, SFREQ, GanglionDecoder, impedance_reading
from stresswave.sources.transports.ble import BleLink, Target
from stresswave.stream import StreamInfo

DATA = "2d30c082-f39f-4ce6-923f-3484ea480596"
COMMANDS = "2d30c083-f39f-4ce6-923f-3484ea480596"
VERSION = "00002a28-0000-1000-8000-00805f9b34fb"
SITES = ("Fp1", "Fp2", "T3", "T4")

_ON_KEYS, _OFF_KEYS = b"!@#$", b"1234"
_IMPEDANCE_S = 6.0


def driver(address: str, options: Options) -> Driver:
    inputs = wired_inputs(options.channels, SITES, "a Ganglion")
    target = Target("ganglion", address, "the Ganglion")
    return Driver("the Ganglion", partial(_connect, target, inputs, options.impedance))


def _connect(target: Target, inputs: Inputs, impedance: bool, stop: threading.Event) -> Connection:
    with target.open(stop) as link:
        firmware = 3 if link.has(VERSION) and link.read(VERSION).startswith(b"3") else 2
        link.farewell = (COMMANDS, b"s")
        link.subscribe(DATA)
        switches = bytes((_ON_KEYS if row in inputs.rows else _OFF_KEYS)[row] for row in range(N_CHANNELS))
        # With the accelerometer off, samples have one more bit, and early firmware 3 leaves input 4 whole.
        for key in b"sN" + switches:
            link.write(COMMANDS, bytes([key]))
            link.receive()  # Paces the commands, and drops what is left of an earlier stream.
        if impedance:
            yield from _measure(link, dict(zip(inputs.rows, inputs.names, strict=True)))
        link.write(COMMANDS, b"b")
        yield [StreamInfo(inputs.names, SFREQ, f"Ganglion (firmware {firmware})")]
        decoder = GanglionDecoder(firmware)
        while True:
            yield inputs.take(decoder.feed(packet for _, packet in link.receive()))


def _measure(link: BleLink, names: dict[int, str]) -> Connection:
    link.farewell = (COMMANDS, b"Z")
    link.write(COMMANDS, b"z")
    left, deadline = set(names), time.monotonic() + _IMPEDANCE_S
    while left and time.monotonic() < deadline:
        readings = dict(filter(None, (impedance_reading(packet) for _, packet in link.receive())))
        yield [Impedance(names[row], ohms) for row, ohms in readings.items() if row in left]
        left -= readings.keys()
    link.write(COMMANDS, b"Z")
    link.farewell = (COMMANDS, b"s")
    link.receive()
