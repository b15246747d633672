"""The OpenBCI Cyton, with or without a Daisy, through its USB dongle."""

import math
import threading
import time
from functools import partial

import numpy as np
from numpy.typing import NDArray

from stresswave.choices import GAINS
from stresswave.errors import InputError
from stresswave.sources.core.driver import (
    Connection,
    Driver,
    Event,
    Impedance,
    Inputs,
    LinkError,
    Options,
    wired_inputs,
)
from stresswave.sources.cyton.decoder import CytonDecoder
from stresswave.sources.transports.serial_port import HOLDS_S, SerialPort, open_port
from stresswave.stream import SampleBlock, StreamInfo

BAUD = 115_200
PACKET_RATE = 250.0
SITES = ("Fp1", "Fp2", "C3", "C4", "P7", "P8", "O1", "O2", "F7", "F8", "F3", "F4", "T7", "T8", "P3", "P4")
CHANNEL_KEYS = "12345678QWERTYUI"
OFF_KEYS = "12345678qwertyui"

DRIVE_HZ = 31.25
DRIVE_AMPS = 6e-9
SERIES_OHMS = 2200.0

_END = b"$$$"
_RESET_S = 4.0
_REPLY_S = 2.0
_PAUSE_S = 0.2
"""The dongle holds a command until the board polls it, every 48 ms, and loses what is written meanwhile."""
_BYTE_PAUSE_S = 0.1
"""Firmware 1 loses bytes that come together, so each has a poll to itself."""
_SETTLE_S = 0.25
_MEASURE_S = 0.512
_SWITCH_FIX = "set the board's switch to PC and check its battery."


def driver(address: str, options: Options) -> Driver:
    wired_inputs(options.channels, SITES, "a Cyton with a Daisy")
    if options.gain is not None and options.gain not in GAINS:
        raise InputError(f"gain must be one of {', '.join(map(str, GAINS))}, got {options.gain}.")
    fix = f"Bring the board closer to the dongle, {_SWITCH_FIX}"
    return Driver(f"the Cyton on {address}", partial(_connect, address, options), fix, holds_s=HOLDS_S)


def impedance_ohms(samples_uv: NDArray[np.float64], sfreq: float) -> float:
    """An electrode's impedance, from the amplitude that the drive current raises across it."""
    window = np.hanning(len(samples_uv))
    tone = np.exp(-2j * np.pi * DRIVE_HZ / sfreq * np.arange(len(samples_uv)))
    peak_uv = 2 * abs(np.sum((samples_uv - samples_uv.mean()) * window * tone)) / window.sum()
    if sfreq < PACKET_RATE:  # With a Daisy each sample is the mean of two, which weakens the tone.
        peak_uv /= math.cos(math.pi * DRIVE_HZ / PACKET_RATE)
    return max(0.0, float(peak_uv) * 1e-6 / DRIVE_AMPS - SERIES_OHMS)


class _Board:
    """The command side of the protocol. Replies only come while the stream is stopped."""

    def __init__(self, port: SerialPort, path: str, stop: threading.Event) -> None:
        self._port, self._path, self._stop = port, path, stop
        self._slow = False
        self._free_at = 0.0

    def reset(self) -> bytes:
        """Stop and reset the board, which may still be streaming. Returns its banner, in lower case."""
        self.halt()
        banner = self.ask("v", _RESET_S)
        if _END not in banner:
            raise LinkError(
                f"No reply from the Cyton on {self._path}. Check that this is its dongle's port, "
                f"set the dongle's switch to GPIO 6, {_SWITCH_FIX}"
            )
        self._slow = b"firmware" not in banner
        return banner

    def halt(self) -> None:
        self.tell("s")
        self._port.drain(1.0)

    def tell(self, keys: str) -> None:
        """Send `keys` once the dongle has passed on what came before. Every write goes through here."""
        for piece in keys if self._slow else filter(None, [keys]):
            self._stop.wait(self._free_at - time.monotonic())
            self._port.write(piece.encode())
            self._free_at = time.monotonic() + (_BYTE_PAUSE_S if self._slow else _PAUSE_S)

    def ask(self, command: str, timeout_s: float = _REPLY_S) -> bytes:
        """The reply, in lower case. Firmware 1 gives none to most settings, so silence is no failure."""
        self.tell(command)
        reply = self._port.read_until(_END, timeout_s, self._stop).lower()
        if _END in reply:
            self._free_at = 0.0
        if b"failed to poll host" in reply:
            raise LinkError(
                f"No reply from the Cyton on {self._path}. The dongle answers but the board does not: "
                f"{_SWITCH_FIX}"
            )
        if b"failure" in reply or b"timeout" in reply:
            raise LinkError(
                f"The Cyton on {self._path} refused the command {command}. Switch the board off and on."
            )
        return reply

    def configure(self, rows: tuple[int, ...], n_inputs: int, gain: int) -> None:
        if gain != GAINS[-1]:
            for row in rows:
                self.ask(f"x{CHANNEL_KEYS[row]}0{GAINS.index(gain)}0110X")
        # An open input picks up mains, and would feed it to the bias electrode.
        self.tell("".join(OFF_KEYS[row] for row in range(n_inputs) if row not in rows))

    def measure(self, row: int, decoder: CytonDecoder, sfreq: float) -> float | None:
        """One electrode's impedance. Driving them one at a time keeps their currents out of each other."""
        self.ask(f"z{CHANNEL_KEYS[row]}01Z")
        self.tell("b")
        n_measured = round(_MEASURE_S * sfreq)
        n_needed = n_measured + round(_SETTLE_S * sfreq)
        samples, deadline = np.empty(0), time.monotonic() + _REPLY_S + _SETTLE_S + _MEASURE_S
        while len(samples) < n_needed and time.monotonic() < deadline and not self._stop.is_set():
            for event in decoder.feed(self._port.read()):
                if isinstance(event, SampleBlock):
                    samples = np.append(samples, event.samples_uv[row])
                else:
                    samples = np.empty(0)
        self.halt()
        self.ask(f"z{CHANNEL_KEYS[row]}00Z")
        if len(samples) < n_measured:
            return None
        # An open electrode drives the input onto a rail, where no tone is left.
        railed = np.abs(samples[-n_measured:]).max() >= (2**23 - 1) * decoder.uv_per_count
        return math.inf if railed else impedance_ohms(samples[-n_measured:], sfreq)


def _connect(path: str, options: Options, stop: threading.Event) -> Connection:
    gain = options.gain or GAINS[-1]
    with open_port(path, BAUD, "the Cyton's dongle", farewell=b"s") as port:
        board = _Board(port, path, stop)
        banner = board.reset()
        daisy = b"daisy" in banner
        if daisy and options.channels and len(options.channels) <= 8:
            daisy = b"removed" not in board.ask("c")  # Without it the rate is twice as high.
        sites, sfreq = (SITES, PACKET_RATE / 2) if daisy else (SITES[:8], PACKET_RATE)
        inputs = wired_inputs(options.channels, sites, f"the Cyton on {path}, which reports no Daisy,")
        board.configure(inputs.rows, len(sites), gain)
        for row, name in zip(inputs.rows, inputs.names, strict=True) if options.impedance else ():
            ohms = board.measure(row, CytonDecoder(daisy=daisy, gain=gain), sfreq)
            yield [] if ohms is None else [Impedance(name, ohms)]

        decoder = CytonDecoder(daisy=daisy, gain=gain)
        board.tell("b")
        yield [
            StreamInfo(inputs.names, sfreq, "Cyton with Daisy" if daisy else "Cyton", b"simulated" in banner)
        ]
        if daisy:
            yield from _without_first(port, decoder, inputs)
        while True:
            yield inputs.take(decoder.feed(port.read()))


def _without_first(port: SerialPort, decoder: CytonDecoder, inputs: Inputs) -> Connection:
    """The Daisy's first packet is averaged with nothing, and is far off. The second sample stands in."""
    events: list[Event] = []
    blocks: list[SampleBlock] = []
    while sum(block.n_times for block in blocks) < 2:
        yield []
        events += decoder.feed(port.read())
        blocks = [event for event in events if isinstance(event, SampleBlock)]
    blocks[0].counts[8:, 0] = np.hstack([block.counts for block in blocks[:2]])[8:, 1]
    yield inputs.take(events)
