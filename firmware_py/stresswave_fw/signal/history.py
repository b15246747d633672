"""The last 3.1 s of input, and the bookkeeping of gaps and windows."""

import micropython
from micropython import const

from stresswave_fw.chip.sampler import copy
from stresswave_fw.signal.bridging import N_PAST, bridge

_TYPING = const(0)
if _TYPING:
    from collections.abc import Callable

_BIAS = const(1 << 28)
_LENGTH = const(785)
_WINDOW = const(500)
_MAX_BRIDGE = const(12)
_MAX_BRIDGED = const(50)


@micropython.viper
def _unpack(ring: object, oldest: int, counts: ptr32) -> int:
    """A ring of signed big-endian 24-bit samples, in order."""
    read = ptr8(ring)  # type: ignore[arg-type]
    at = 3 * oldest
    for i in range(_LENGTH):
        counts[i] = (((read[at] ^ 0x80) << 16) | (read[at + 1] << 8) | read[at + 2]) + (_BIAS - 0x800000)
        at += 3
        if at >= 3 * _LENGTH:
            at = 0
    return _LENGTH


class History:
    """Calls `on_window` at the end of every 500 samples, gaps included. Only a gap allocates.

    `rows` are the channels' inputs. `lead_off` has a bit for each channel that was loose in this window.
    """

    def __init__(self, rows: list[int], on_window: "Callable[[], None]") -> None:
        self.lead_off = 0
        self._rings = [bytearray(3 * _LENGTH) for _ in rows]
        self._rows = rows
        self._on_window = on_window
        self._oldest = self._n_in_window = self._n_unbroken = self._n_missing = self._n_bridged = 0

    def has_signal(self) -> bool:
        return self._n_unbroken > 0

    def is_whole(self) -> bool:
        return self._n_unbroken >= _WINDOW and self._n_bridged <= _MAX_BRIDGED

    def n_padded(self) -> int:
        """How many of the samples that `read` gives are from before the last start."""
        return _LENGTH - self._n_unbroken

    def read(self, channel: int, counts: ptr32) -> None:
        _unpack(self._rings[channel], self._oldest, counts)

    def add(self, data: bytearray, at: int, lead_off: int) -> None:
        """One sample, whose inputs start at `data[at]`."""
        if self._n_missing:
            self._bridge(data, at)
        for channel in range(len(self._rows)):
            ring, row = self._rings[channel], self._rows[channel]
            copy(data, at + 3 * row, ring, 3 * self._oldest, 3)
            if not self._n_unbroken:
                # The filters start as if the first value had always been there. The overlap repeats it.
                copy(data, at + 3 * row, ring, 0, 3)
                copy(ring, 0, ring, 3, 3 * (_LENGTH - 1))
            self.lead_off |= (lead_off >> row & 1) << channel
        self._advance()

    def skip(self, n_samples: int) -> None:
        self._n_missing += n_samples
        if self._n_unbroken and self._n_missing <= _MAX_BRIDGE:
            return
        self._n_in_window += self._n_missing
        self._n_missing = self._n_unbroken = 0
        while self._n_in_window >= _WINDOW:
            self._end_window()

    def _bridge(self, data: bytearray, at: int) -> None:
        n_missing, self._n_missing = self._n_missing, 0
        recent = range(self._oldest - min(self._n_unbroken, N_PAST), self._oldest)
        fills = [
            bridge([_value(ring, 3 * (i % _LENGTH)) for i in recent], _value(data, at + 3 * row), n_missing)
            for ring, row in zip(self._rings, self._rows)
        ]
        for step in range(n_missing):
            for ring, fill in zip(self._rings, fills):
                for byte in range(3):
                    ring[3 * self._oldest + byte] = fill[step] >> 16 - 8 * byte & 0xFF
            self._n_bridged += 1
            self._advance()

    def _advance(self) -> None:
        self._oldest = (self._oldest + 1) % _LENGTH
        self._n_unbroken = min(self._n_unbroken + 1, _LENGTH)
        self._n_in_window += 1
        if self._n_in_window == _WINDOW:
            self._end_window()

    def _end_window(self) -> None:
        self._on_window()
        self._n_in_window -= _WINDOW
        self._n_bridged = self.lead_off = 0


def _value(data: bytearray, at: int) -> int:
    return ((data[at] ^ 0x80) << 16 | data[at + 1] << 8 | data[at + 2]) - 0x800000
