"""NeuroSky's MindWave and bare TGAM boards, on a serial or an RFCOMM port."""

import threading
import time
from functools import partial

from stresswave.sources.core.driver import Connection, Driver, LinkError, Options, wired_inputs
from stresswave.sources.thinkgear.decoder import SFREQ, ThinkGearDecoder
from stresswave.sources.transports.serial_port import HOLDS_S, open_port
from stresswave.stream import StreamInfo

BAUD = 57_600

_RAW_MODE = b"\x02"
_FIRST_SAMPLE_S = 6.0
"""An RFCOMM port opens at once, and may then take five seconds to reach the headset."""


def driver(address: str, options: Options) -> Driver:
    inputs = wired_inputs(options.channels, ("Fp1",), "a ThinkGear")
    fix = "Check its battery and that it is paired; a bare TGAM must be set to 57600 baud."
    return Driver(
        f"the ThinkGear on {address}", partial(_connect, address, inputs.names), fix, holds_s=HOLDS_S
    )


def _connect(path: str, names: tuple[str, ...], stop: threading.Event) -> Connection:
    decoder = ThinkGearDecoder()
    with open_port(path, BAUD, "the ThinkGear") as port:
        deadline, asked = time.monotonic() + _FIRST_SAMPLE_S, False
        while not (events := decoder.feed(port.read())):
            if time.monotonic() > deadline:
                if asked:
                    raise LinkError(f"The ThinkGear on {path} sends no raw EEG. Set it to raw output.")
                return
            if decoder.poor_signal is not None and not asked:
                port.write(_RAW_MODE)
                asked = True
            yield []
        yield [StreamInfo(names, SFREQ, "ThinkGear", decoder.simulated), *events]
        while True:
            yield decoder.feed(port.read())
