"""An ADS1299 board that runs our firmware, over USB serial or Bluetooth LE."""

import logging
import os
import re
import threading
import time
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from stresswave.choices import ECG, GAINS
from stresswave.errors import InputError
from stresswave.sources.board.decoder import BoardDecoder, BoardInfo
from stresswave.sources.core.driver import Connection, Driver, Event, Inputs, LinkError, Options, wired_inputs
from stresswave.sources.core.wiring import is_ecg
from stresswave.sources.transports.serial_port import open_port
from stresswave.stream import SampleBlock, StreamInfo

if TYPE_CHECKING:
    from stresswave.sources.transports.ble import Target

MAX_INPUTS = 8
RX = "6e400002-b5a3-f393-e0a9-e50e24dcca9e"
TX = "6e400003-b5a3-f393-e0a9-e50e24dcca9e"

_log = logging.getLogger(__name__)
_BAUD = 115_200
_STOP = b"s"
_ANSWER_S = 5.0
"""A board that has just been switched on takes about 3 s to test itself."""
_RECOVERY_S = 2.0
_ACKNOWLEDGE_EVERY = 4


def driver(address: str, options: Options) -> Driver:
    wired_inputs(options.channels, ("",) * MAX_INPUTS, "the board")
    if options.gain is not None and options.gain not in GAINS:
        raise InputError(f"gain must be one of {', '.join(map(str, GAINS))}, got {options.gain}.")
    if (
        "/" in address
        or re.fullmatch(r"(\\\\\.\\)?COM\d+", address, re.IGNORECASE)
        or os.path.exists(address)
    ):
        _log.warning("USB is for the bench only: never wear the board while a cable is plugged in.")
        name = f"the board on {address}"
        return Driver(name, partial(_over_usb, address, name, options), "Check the cable, and its LED.")
    from stresswave.sources.transports.ble import Target

    name = f"the board {address}".strip()
    return Driver(name, partial(_over_bluetooth, Target("board", address, "the board"), name, options))


def _over_usb(path: str, name: str, options: Options, stop: threading.Event) -> Connection:
    with open_port(path, _BAUD, "the board", farewell=_STOP) as port:
        port.write(_STOP)
        port.drain(1.0)
        port.write(_begin(options))
        yield from _stream(port.read, BoardDecoder(), name, options)


def _over_bluetooth(target: "Target", name: str, options: Options, stop: threading.Event) -> Connection:
    with target.open(stop) as link:
        decoder, n_acknowledged = BoardDecoder(), 0

        def read() -> bytes:
            nonlocal n_acknowledged
            if decoder.n_frames - n_acknowledged >= _ACKNOWLEDGE_EVERY:
                n_acknowledged = decoder.n_frames
                link.write(RX, bytes([0x80 | n_acknowledged % 128]))
            return b"".join(data for _, data in link.receive())

        link.subscribe(TX)
        link.write(RX, _begin(options))
        yield from _stream(read, decoder, name, options)


def _begin(options: Options) -> bytes:
    """A dash leaves the number of inputs, or the gain, to the board's own settings."""
    n_inputs = len(options.channels) if options.channels else "-"
    return f"B{n_inputs}{GAINS.index(options.gain) if options.gain else '-'}".encode()


def _stream(read: Callable[[], bytes], decoder: BoardDecoder, name: str, options: Options) -> Connection:
    inputs: Inputs | None = None
    n_inputs = 0
    complaint: str | None = (
        f"No answer from {name}. Check that it has the firmware (`stresswave firmware install`) "
        "and is in amplifier mode, and reset it."
    )
    deadline = time.monotonic() + _ANSWER_S
    while True:
        events: list[Event] = []
        data = read()
        for event in decoder.feed(data):
            if isinstance(event, BoardInfo):
                # The board restarts a stalled chip by itself, and a short stall is only a gap.
                complaint = f"{name[0].upper()}{name[1:]} reports: {event.fault}" if event.fault else None
                deadline = time.monotonic() + _RECOVERY_S
                if inputs is None:
                    channels = options.channels or event.channels
                    inputs, n_inputs = _inputs(channels, options), len(channels)
                    events.append(StreamInfo(inputs.names, event.sfreq, "Stresswave board", event.simulated))
                    _log.debug("%s has firmware %s.", event.name, event.firmware)
                    if event.problem:
                        _log.warning("The board %s reports: %s", event.name, event.problem)
            elif not isinstance(event, SampleBlock) or len(event.counts) == n_inputs:
                events.append(event)
        yield inputs.take(events) if inputs and len(inputs.rows) < n_inputs else events
        if complaint and time.monotonic() > deadline:
            raise LinkError(complaint)


def _inputs(channels: tuple[str, ...], options: Options) -> Inputs:
    if options.heart == ECG and not any(map(is_ecg, channels)):
        raise InputError(
            f"--heart ecg needs an input named ECG, and the board has {', '.join(channels)}. "
            f"Name it in order, like --channels {','.join(channels)},ECG."
        )
    return wired_inputs(channels, channels, "the board")
