"""The last 3.1 s of input, and the bookkeeping of gaps and windows."""

import micropython
from micropython import const

from stresswave_fw.signal.buffers import words

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

_BIAS = const(1 << 28)
_LENGTH = const(785)
_WINDOW = const(500)
_MAX_BRIDGE = const(12)
_MAX_BRIDGED = const(50)


@micropython.viper
def _decode(data: object, at: int, scale: int) -> int:
    """A signed big-endian 24-bit sample, times `scale`, which is at most 24."""
    read = ptr8(data)  # type: ignore[arg-type]
    return ((((read[at] << 16) | (read[at + 1] << 8) | read[at + 2]) ^ 0x800000) - 0x800000) * scale


class History:
    """Calls `on_window` at the end of every 500 samples, gaps included. Taking a sample allocates nothing.

    `counts` has a ring for each channel, whose oldest value is at `oldest`. `rows` are the channels' inputs.
    """

    def __init__(self, rows: list[int], gain: int, on_window: "Callable[[], None]") -> None:
        self.counts = [words(_LENGTH) for _ in rows]
        self.oldest = 0
        self.lead_off = 0
        self._rows = rows
        self._scale = 24 // gain
        self._on_window = on_window
        self._latest = words(len(rows))
        self._n_in_window = self._n_unbroken = self._n_missing = self._n_bridged = 0

    def has_signal(self) -> bool:
        return self._n_unbroken > 0

    def is_whole(self) -> bool:
        return self._n_unbroken == _WINDOW and self._n_bridged <= _MAX_BRIDGED

    def add(self, data: bytearray, at: int, lead_off: int) -> None:
        """One sample, whose inputs start at `data[at]`."""
        latest, loose = self._latest, 0
        for channel in range(len(self._rows)):
            row = self._rows[channel]
            latest[channel] = _decode(data, at + 3 * row, self._scale) + _BIAS
            loose |= (lead_off >> row & 1) << channel
        if not self._n_unbroken:
            self._fill()
        elif self._n_missing:
            self._bridge()
        for channel in range(len(self._rows)):
            self.counts[channel][self.oldest] = latest[channel]
        self.lead_off |= loose
        self._advance()

    def skip(self, n_samples: int) -> None:
        self._n_missing += n_samples
        if self._n_unbroken and self._n_missing <= _MAX_BRIDGE:
            return
        self._n_in_window += self._n_missing
        self._n_missing = self._n_unbroken = 0
        while self._n_in_window >= _WINDOW:
            self._end_window()

    def _fill(self) -> None:
        """The filters start as if the first value had always been there."""
        for channel in range(len(self.counts)):
            ring, value = self.counts[channel], self._latest[channel]
            for i in range(_LENGTH):
                ring[i] = value

    def _bridge(self) -> None:
        n_steps, self._n_missing = self._n_missing + 1, 0
        last = self.oldest - 1
        for step in range(1, n_steps):
            for channel in range(len(self.counts)):
                ring = self.counts[channel]
                rise = self._latest[channel] - ring[last]
                # rise * step // n_steps, without leaving the small integers.
                ring[self.oldest] = ring[last] + rise // n_steps * step + rise % n_steps * step // n_steps
            self._n_bridged += 1
            self._advance()

    def _advance(self) -> None:
        self.oldest = (self.oldest + 1) % _LENGTH
        self._n_unbroken = min(self._n_unbroken + 1, _WINDOW)
        self._n_in_window += 1
        if self._n_in_window == _WINDOW:
            self._end_window()

    def _end_window(self) -> None:
        self._on_window()
        self._n_in_window -= _WINDOW
        self._n_bridged = self.lead_off = 0
