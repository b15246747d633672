"""NeuroSky's MindWave and bare TGAM boards, on a serial or an RFCOMM port."""

import threading
import time
from functools import partial

from stresswave.sources.driver import Connection, Driver, LinkError, Options, wired_inputs
from stresswave.sources.serial_port import open_port
from stresswave.sources.thinkgear_decoder import SFREQ, ThinkGearDecoder
from stresswave.stream import StreamInfo

BAUD = 57_600

_RAW_MODE = b"\x02"
_NO_RAW_S = 3.0


def driver(address: str, options: Options) -> Driver:
    inputs = wired_inputs(options.channels, ("Fp1",), "a ThinkGear")
    info = StreamInfo(inputs.names, SFREQ, "ThinkGear")
    fix = "Check its battery and that it is paired; a bare TGAM must be set to 57600 baud."
    return Driver(f"the ThinkGear on {address}", partial(_connect, address, info), fix)


def _connect(path: str, info: StreamInfo, stop: threading.Event) -> Connection:
    decoder = ThinkGearDecoder()
    with open_port(path, BAUD, "the ThinkGear") as port:
        yield [info]
        deadline, asked = time.monotonic() + _NO_RAW_S, False
        while not (events := decoder.feed(port.read())):
            if decoder.poor_signal is not None:
                if time.monotonic() > deadline:
                    raise LinkError(
                        f"The ThinkGear on {path} sends summaries but no raw EEG. Set it to raw output."
                    )
                if not asked:
                    port.write(_RAW_MODE)
                    asked = True
            yield []
        yield events
        while True:
            yield decoder.feed(port.read())
