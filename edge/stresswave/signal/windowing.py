"""Cuts a stream of blocks and gaps into raw windows, in constant memory."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from stresswave.choices import MAX_SFREQ, MIN_HOP_S, MIN_SFREQ
from stresswave.errors import InputError
from stresswave.signal.bridging import MAX_BRIDGE_S, bridge, n_past
from stresswave.signal.settings import SFREQ, WINDOW, WINDOW_S
from stresswave.stream import Gap, SampleBlock

HISTORY_S = 3.5
"""Kept in front of each window: more than the longest filter remembers."""


def rate_ratio(sfreq: float) -> Fraction:
    """Input samples for each analysis sample. Exact for whole rates, and within 0.1 % for the rest."""
    if not MIN_SFREQ <= sfreq <= MAX_SFREQ:
        raise InputError(
            f"The sampling rate must be from {MIN_SFREQ:g} to {MAX_SFREQ:g} Hz, got {sfreq:g}. "
            "Check --sfreq, or record at a usual EEG rate."
        )
    return Fraction(sfreq / SFREQ).limit_denominator(512)


def samples_needed(end: int, ratio: Fraction) -> int:
    """How many input samples cover the first `end` analysis samples."""
    return -(-end * ratio.numerator // ratio.denominator)


@dataclass(frozen=True, eq=False)
class RawWindow:
    """The input behind one window. Conditioning is a pure function of it.

    `counts` is (n_channels, n_times) and stops where the window ends, at analysis sample `end`. It is
    empty if the window ends inside a gap. `n_unbroken` counts the samples since the last long gap.
    """

    counts: NDArray[np.int32]
    end: int
    n_unbroken: int
    n_bridged: int = 0
    lead_off: int = 0


class Windower:
    """Collects samples, and gives a raw window every `hop_s` seconds of sample time."""

    def __init__(self, n_channels: int, sfreq: float, hop_s: float = WINDOW_S) -> None:
        if not MIN_HOP_S <= hop_s <= WINDOW_S:
            raise InputError(f"The hop must be from {MIN_HOP_S} to {WINDOW_S:g} s, got {hop_s:g}.")
        self.n_samples = 0
        self._sfreq = sfreq
        self._ratio = rate_ratio(sfreq)
        self._hop = round(hop_s * SFREQ)
        self._max_bridge = math.floor(MAX_BRIDGE_S * sfreq)
        self._n_window = samples_needed(WINDOW, self._ratio)
        self._n_span = self._n_window + math.ceil(HISTORY_S * sfreq)
        self._end = WINDOW
        self._due = self._n_window
        self._buffer = np.zeros((n_channels, 4 * self._n_span), np.int32)
        self._bridged = np.zeros(4 * self._n_span, np.bool_)
        self._filled = 0
        self._n_unbroken = 0
        self._n_missing = 0
        self._lead_off_at: dict[int, int] = {}

    @property
    def hop_s(self) -> float:
        return self._hop / SFREQ

    def feed(self, event: SampleBlock | Gap) -> Iterator[RawWindow]:
        """The windows that `event` completes. The iterator must be used up."""
        if isinstance(event, Gap):
            yield from self._skip(event.n_samples)
            return
        counts = event.standard_counts()
        if counts.shape[0] != self._buffer.shape[0]:
            raise InputError(f"Expected {self._buffer.shape[0]} channels, got a block of {counts.shape[0]}.")
        if not counts.shape[1]:
            return
        if not self._n_unbroken:
            # The filters start as if the first value had always been there, so an offset leaves no transient.
            self._filled = self._n_span
            self._buffer[:, : self._filled] = counts[:, :1]
            self._bridged[: self._filled] = False
        elif self._n_missing:
            yield from self._append(self._bridge(counts[:, :1]), bridged=True)
        yield from self._append(counts, lead_off=event.lead_off)

    def _skip(self, n_samples: int) -> Iterator[RawWindow]:
        self._n_missing += n_samples
        if self._n_unbroken and self._n_missing <= self._max_bridge:
            return
        self.n_samples += self._n_missing
        self._n_missing = self._n_unbroken = 0
        while self.n_samples >= self._due:
            yield RawWindow(self._buffer[:, :0], self._next_end(), 0)

    def _bridge(self, after: NDArray[np.int32]) -> NDArray[np.int32]:
        n_missing, self._n_missing = self._n_missing, 0
        first = self._filled - min(self._n_unbroken, n_past(self._sfreq))
        return bridge(self._buffer[:, first : self._filled], after, n_missing, self._sfreq)

    def _append(
        self, counts: NDArray[np.int32], *, bridged: bool = False, lead_off: int = 0
    ) -> Iterator[RawWindow]:
        while counts.shape[1]:
            n = min(counts.shape[1], self._due - self.n_samples)
            if self._filled + n > self._buffer.shape[1]:
                self._make_room()
            self._buffer[:, self._filled : self._filled + n] = counts[:, :n]
            self._bridged[self._filled : self._filled + n] = bridged
            self._filled += n
            self._n_unbroken += n
            self.n_samples += n
            counts = counts[:, n:]
            for channel in range(lead_off.bit_length()):
                if lead_off >> channel & 1:
                    self._lead_off_at[channel] = self.n_samples
            if self.n_samples == self._due:
                yield self._cut()

    def _make_room(self) -> None:
        kept = slice(self._filled - self._n_span, self._filled)
        self._buffer[:, : self._n_span] = self._buffer[:, kept]
        self._bridged[: self._n_span] = self._bridged[kept]
        self._filled = self._n_span

    def _cut(self) -> RawWindow:
        start = self.n_samples - self._n_window
        return RawWindow(
            counts=self._buffer[:, self._filled - self._n_span : self._filled].copy(),
            end=self._next_end(),
            n_unbroken=self._n_unbroken,
            n_bridged=int(np.count_nonzero(self._bridged[self._filled - self._n_window : self._filled])),
            lead_off=sum(1 << channel for channel, at in self._lead_off_at.items() if at > start),
        )

    def _next_end(self) -> int:
        end = self._end
        self._end += self._hop
        self._due = samples_needed(self._end, self._ratio)
        return end
