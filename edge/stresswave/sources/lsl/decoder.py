"""Time-stamped chunks as blocks and gaps."""

import math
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
_DRIFT = 0.02
"""No crystal is this far from its stated rate."""
_STRETCH_S = 1.0
_FIRST_SHORTFALL_S, _NEXT_SHORTFALL_S = 0.2, 0.06
"""The second is more than the signal path bridges, so no window is scored across it."""
_STILL_SHORT_S = 10.0
_SLOW_SHARE = 0.85


class _Shortfall:
    """Finds the samples that are missing a few at a time, or from a stream slower than it says.

    A sample may be stamped late but never early, so of each second the least delay is the true one.
    """

    def __init__(self, sfreq: float) -> None:
        self.share: float | None = None
        """Of the stated rate that arrives, while that keeps falling short."""
        self._sfreq, self._n_samples = sfreq, 0
        self._since: float | None = None
        self._least_s, self._usual_s = math.inf, math.inf
        self._found_at, self._n_then = -math.inf, 0

    def missing(self, n_samples: int, stamp: float) -> int:
        """How many to count as lost after `n_samples` more, the last of them at `stamp`."""
        self._n_samples += n_samples
        delay_s = stamp - self._n_samples / self._sfreq
        self._least_s = min(self._least_s, delay_s)
        if self._since is None or not 0 <= stamp - self._since < _MAX_GAP_S:
            self._since, self._least_s, self._usual_s = stamp, math.inf, delay_s
        if (elapsed_s := stamp - self._since) < _STRETCH_S:
            return 0
        least_s, self._since, self._least_s = self._least_s, stamp, math.inf
        # What a stream is ahead of its time makes up for jitter later, but only so far.
        self._usual_s = min(self._usual_s, least_s + _JITTER_S)
        short_s = least_s - self._usual_s
        was_short = 0 <= stamp - self._found_at < _STILL_SHORT_S
        if short_s - _DRIFT * elapsed_s < (_NEXT_SHORTFALL_S if was_short else _FIRST_SHORTFALL_S):
            self._usual_s += min(max(short_s, 0.0), _DRIFT * elapsed_s)
            self.share = self.share if was_short else None
            return 0
        if was_short:
            self.share = (self._n_samples - self._n_then) / self._sfreq / (stamp - self._found_at)
        n_missing = round(min(short_s, _MAX_GAP_S) * self._sfreq)
        self._n_samples += n_missing
        self._found_at, self._n_then = stamp, self._n_samples
        return n_missing


class ChunkDecoder:
    """A sample that is not finite is lost, and so are those that a jump in the stamps leaves room for.

    Many senders stamp samples as they arrive, so a jump must be half a second long to count, unless the
    stamps have all been exact. Smaller ones count once they add up. Exact stamps would hide a wrong rate, so
    for those the times of arrival are watched too.
    """

    def __init__(self, sfreq: float) -> None:
        self._sfreq = sfreq
        self._last_stamp: float | None = None
        self._n_seen = 0
        self._jitters = False
        self._shortfall, self._by_arrival = _Shortfall(sfreq), _Shortfall(sfreq)

    @property
    def share_delivered(self) -> float | None:
        """None unless the stream keeps falling short of its stated rate."""
        return self._shortfall.share or self._share_arriving

    @property
    def _share_arriving(self) -> float | None:
        """A network may hold samples up, so only a large shortfall that goes on is believed."""
        share = None if self._jitters else self._by_arrival.share
        return share if share and share < _SLOW_SHARE else None

    def feed(
        self, samples_uv: NDArray[np.float64], stamps: NDArray[np.float64], arrived: float | None = None
    ) -> list[SampleBlock | Gap]:
        """`samples_uv` is (n_channels, n_times). `stamps` are in the sender's seconds, `arrived` in ours."""
        if not len(stamps):
            return []
        stamps = np.clip(np.nan_to_num(stamps), -1e12, 1e12)
        n_skipped = self._skipped(stamps)
        finite = np.asarray(np.isfinite(samples_uv).all(axis=0))
        edges = np.flatnonzero((n_skipped[1:] > 0) | (finite[1:] != finite[:-1])) + 1
        events: list[SampleBlock | Gap] = []
        for start, end in pairwise([0, *edges.tolist(), len(stamps)]):
            if n_skipped[start]:
                events.append(Gap(int(n_skipped[start])))
            piece = np.clip(samples_uv[:, start:end], -1e9, 1e9)
            events.append(SampleBlock.from_uv(piece) if finite[start] else Gap(end - start))
        n_spanned = len(stamps) + int(n_skipped.sum())
        n_late = 0 if arrived is None else self._by_arrival.missing(n_spanned, arrived)
        n_short = self._shortfall.missing(n_spanned, float(stamps[-1]))
        if n_short := n_short or (n_late if self._share_arriving else 0):
            events.append(Gap(n_short))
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
