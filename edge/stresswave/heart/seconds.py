"""Cuts a wave into whole seconds at a fixed rate. What follows is then the same for any chunking."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike, NDArray

Values = NDArray[np.float64]

_MAX_MAGNITUDE = 1e30
"""Beyond any sensor's unit, and low enough that powers of a sample stay finite."""
_HUM_HZ = np.array([50.0, 60.0])
_HUM_FIT_S = 0.15


class Seconds:
    """Gives each second as `rate` means of the input, or as None if it has a gap over `max_bridge_s`."""

    def __init__(self, sfreq: float, rate: int, max_bridge_s: float) -> None:
        self._sfreq, self._max_bridge = sfreq, math.floor(max_bridge_s * sfreq)
        self._edges = np.arange(rate + 1) * (sfreq / rate)
        self._places = np.arange(math.ceil(sfreq) + 2, dtype=np.float64)
        self._buffer = np.empty(math.ceil(sfreq) + 1)
        self._n_done = self._n_held = 0

    def feed(self, samples: ArrayLike) -> Iterator[tuple[int, Values | None]]:
        """The end and the samples of each second that is now whole. A sample that is NaN is missing."""
        rest = np.asarray(samples)
        while len(rest) >= (n_lacking := self._length() - self._n_held):
            self._buffer[self._n_held : self._n_held + n_lacking] = rest[:n_lacking]
            rest = rest[n_lacking:]
            yield self._finish()
        self._buffer[self._n_held : self._n_held + len(rest)] = rest
        self._n_held += len(rest)

    def skip(self, n_samples: int) -> Iterator[tuple[int, Values | None]]:
        while n_samples > 0:
            n = min(n_samples, len(self._buffer))
            n_samples -= n
            yield from self.feed(np.full(n, np.nan))

    def _length(self) -> int:
        return math.ceil((self._n_done + 1) * self._sfreq) - math.floor(self._n_done * self._sfreq)

    def _finish(self) -> tuple[int, Values | None]:
        samples, offset = self._buffer[: self._length()].copy(), self._n_done * self._sfreq % 1
        self._n_done += 1
        # At a rate that is not whole, one sample lies in both seconds.
        self._buffer[0], self._n_held = samples[-1], int(self._n_done * self._sfreq % 1 > 0)
        if not np.abs(samples).max() < _MAX_MAGNITUDE and not self._bridge(samples):
            return self._n_done, None
        if offset == 0 and len(samples) == self._sfreq == len(self._edges) - 1:
            return self._n_done, samples
        # Sums are taken around the first sample, so that a flat line stays exactly flat.
        sums = np.zeros(len(samples) + 1)
        np.cumsum(samples - samples[0], out=sums[1:])
        at_edges = np.interp(self._edges + offset, self._places[: len(sums)], sums)
        return self._n_done, (at_edges[1:] - at_edges[:-1]) / self._edges[1] + samples[0]

    def _bridge(self, samples: Values) -> bool:
        """Fill the gaps, if all are short. Hum runs on through them, or its break would pass for a beat."""
        present = np.abs(samples) < _MAX_MAGNITUDE
        if 2 * np.count_nonzero(present) < len(samples):
            return False
        gaps = np.flatnonzero(np.diff(present, prepend=True, append=True)).reshape(-1, 2)
        if (gaps[:, 1] - gaps[:, 0]).max() > self._max_bridge:
            return False
        reach = math.ceil(_HUM_FIT_S * self._sfreq)
        for start, stop in gaps.tolist():
            near = np.arange(max(start - reach, 0), min(stop + reach, len(samples)))
            known = present[near]
            level = samples[near[known]]
            hum = self._hum(near / self._sfreq, known, level)
            line = np.interp(np.arange(start, stop), near[known], level - hum[known])
            samples[start:stop] = line + hum[start - near[0] : stop - near[0]]
        return True

    def _hum(self, times_s: Values, known: NDArray[np.bool_], level: Values) -> Values:
        phases = 2 * np.pi * times_s[:, None] * _HUM_HZ[self._sfreq > 2 * _HUM_HZ]
        terms = np.column_stack([np.ones_like(times_s), times_s, np.cos(phases), np.sin(phases)])
        weights = np.linalg.lstsq(terms[known], level - level[0], rcond=1e-4)[0]
        return np.asarray(terms[:, 2:] @ weights[2:], np.float64)
