"""From the data-ready interrupt into a preallocated ring. Nothing here allocates once it has started."""

import time

import micropython
from machine import Pin
from micropython import const

from stresswave_fw.chip.ads1299 import ADS1299

SFREQ = const(250)
DATA = const(3)
"""A slot holds a 16-bit counter, the lead-off bits, and from here on 3 bytes for each input."""

_N_SLOTS = const(384)  # 1.5 s.
_PERIOD_US = const(4000)
_DRIFT_US = const(125)  # More than the chip's oscillator can be slow by in one period.
_DOUBT_US = const(400)  # More than `_due` can be behind the chip.
_SETTLING_US = const(24_000)
_TALLY = const(0xFFFFFFF)  # Keeps a count a small integer, which needs no heap.


@micropython.viper
def copy(source: object, start: int, target: object, at: int, n: int) -> int:
    """Copy `n` bytes without making a slice. Returns where they end in `target`."""
    read = ptr8(source)  # type: ignore[arg-type]
    write = ptr8(target)  # type: ignore[arg-type]
    for i in range(n):
        write[at + i] = read[start + i]
    return at + n


class Sampler:
    """The interrupt only moves the ring's head and the reader only its tail, so they need no lock.

    The counter counts conversions, read or not, so every loss shows as a jump in it.
    """

    def __init__(self, chip: ADS1299, n_inputs: int, *, hard: bool) -> None:
        self._chip = chip
        self._hard = hard
        self._slot_bytes = DATA + 3 * n_inputs
        self.ring = bytearray(_N_SLOTS * self._slot_bytes)
        self._frame = bytearray(0)
        self._srb2 = self._doubted = False
        self._head = self._tail = self.counter = self.n_read = 0
        self.n_overrun = self.n_missed = self.n_corrupt = 0
        self._due = time.ticks_us()

    def clear(self) -> None:
        """Empty the ring and count from 0, as of a START command that follows at once."""
        self._head = self._tail = self.counter = 0
        self._due = time.ticks_add(time.ticks_us(), _SETTLING_US)

    def listen(self, *, srb2: bool) -> None:
        self._frame = bytearray(DATA + 3 * self._chip.n_inputs)
        self._srb2 = srb2
        if self._hard:
            self._chip.drdy.irq(self._on_ready, Pin.IRQ_FALLING, hard=True)
        else:
            self._chip.drdy.irq(self._on_ready, Pin.IRQ_FALLING)

    def ignore(self) -> None:
        self._chip.drdy.irq(None)

    def oldest(self) -> int:
        """Where the oldest slot starts in `ring`, or -1 if there is none. `release` frees it."""
        return -1 if self._tail == self._head else self._tail * self._slot_bytes

    def release(self) -> None:
        self._tail = (self._tail + 1) % _N_SLOTS

    def count_missed(self) -> int:
        """Count the conversions that the clock says went unread. Returns how old the newest is, in µs."""
        late_us = time.ticks_diff(time.ticks_us(), self._due)
        if late_us < _PERIOD_US:
            return late_us
        n = late_us // _PERIOD_US
        self.counter = (self.counter + n) & 0xFFFF
        self.n_missed = (self.n_missed + n) & _TALLY
        self._due = time.ticks_add(self._due, n * _PERIOD_US)
        return late_us - n * _PERIOD_US

    def _on_ready(self, pin: Pin) -> None:
        # A soft interrupt may be queued several times. Only the first has data: reading raises the pin.
        if pin.value():
            return
        late_us, frame = self.count_missed(), self._frame
        self._chip.read_frame(frame)
        # Nearly a period late, this may be the conversion that is due or the next, so it is dropped.
        # If that happens twice running, they are prompt and the clock was behind.
        doubtful = late_us > _PERIOD_US - _DOUBT_US
        self._doubted = doubtful and not self._doubted
        if self._doubted:
            return
        if doubtful:
            self._due = time.ticks_add(self._due, late_us - _PERIOD_US)
            late_us = self.count_missed()
        # Following an early edge at once and a late one slowly tells the chip's drift from our own delay.
        self._due = time.ticks_add(self._due, _PERIOD_US + min(late_us, _DRIFT_US))
        counter = self.counter
        self.counter = (counter + 1) & 0xFFFF
        if frame[0] >> 4 != 0xC:
            self.n_corrupt = (self.n_corrupt + 1) & _TALLY
            return
        self.n_read = (self.n_read + 1) & _TALLY
        head = (self._head + 1) % _N_SLOTS
        if head == self._tail:
            self.n_overrun = (self.n_overrun + 1) & _TALLY
            return
        side = int(self._srb2)
        frame[2] = (frame[side] << 4 | frame[side + 1] >> 4) & 0xFF
        frame[0] = counter >> 8
        frame[1] = counter & 0xFF
        copy(frame, 0, self.ring, self._head * self._slot_bytes, min(len(frame), self._slot_bytes))
        self._head = head
