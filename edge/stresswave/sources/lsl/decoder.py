"""Time-stamped chunks as blocks and gaps."""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from stresswave.sources.core.sequencer import joined
from stresswave.stream import Gap, SampleBlock

_EXACT = 0.02
"""Stamps within this share of a period come from a sample counter, not from a clock."""
_TRUST_AFTER_S = 2.0
_JITTER_S = 0.5
_MAX_GAP_S = 60.0
"""A larger jump is the sender's clock being set."""


class ChunkDecoder:
    """A sample that is not finite is lost, and so are those that a jump in the stamps leaves room for.

    Many senders stamp samples as they arrive, so a jump must be half a second long to count, unless the
    stamps have all been exact.
    """

    def __init__(self, sfreq: float) -> None:
        self._sfreq = sfreq
        self._last_stamp: float | None = None
        self._n_seen = 0
        self._jitters = False

    def feed(self, samples_uv: NDArray[np.float64], stamps: NDArray[np.float64]) -> list[SampleBlock | Gap]:
        """`samples_uv` is (n_channels, n_times), and `stamps` has each sample's time in seconds."""
        if not len(stamps):
            return []
        n_skipped = self._skipped(np.clip(np.nan_to_num(stamps), -1e12, 1e12))
        finite = np.asarray(np.isfinite(samples_uv).all(axis=0))
        edges = np.flatnonzero((n_skipped[1:] > 0) | (finite[1:] != finite[:-1])) + 1
        events: list[SampleBlock | Gap] = []
        for start, end in pairwise([0, *edges.tolist(), len(stamps)]):
            if n_skipped[start]:
                events.append(Gap(int(n_skipped[start])))
            piece = np.clip(samples_uv[:, start:end], -1e9, 1e9)
            events.append(SampleBlock.from_uv(piece) if finite[start] else Gap(end - start))
        return joined(events)

    def _skipped(self, stamps: NDArray[np.float64]) -> NDArray[np.int64]:
        before = stamps[0] - 1 / self._sfreq if self._last_stamp is None else self._last_stamp
        late = np.diff(stamps, prepend=before) * self._sfreq - 1
        whole = np.rint(late)
        self._jitters |= bool(np.any((np.abs(late - whole) > _EXACT) | (whole < 0)))
        is_exact = not self._jitters and self._n_seen >= _TRUST_AFTER_S * self._sfreq
        self._last_stamp, self._n_seen = float(stamps[-1]), self._n_seen + len(stamps)
        counted = whole >= (1 if is_exact else _JITTER_S * self._sfreq)
        return np.where(counted, np.minimum(whole, _MAX_GAP_S * self._sfreq), 0).astype(np.int64)
