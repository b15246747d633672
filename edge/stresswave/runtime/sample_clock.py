"""Turns a moment on the monotonic clock into a position in the stream, for markers."""

import threading

import numpy as np

_REMEMBERED = 8192
_MERGE_S = 0.05
_LOOK_BACK_S = 2.0


class SampleClock:
    """Remembers when samples arrived, for the last few minutes."""

    def __init__(self) -> None:
        # A ring of (moment, t). As tuples, they would take 1 MB.
        self._arrivals = np.full((_REMEMBERED, 2), np.nan)
        self._newest = -1
        self._lock = threading.Lock()

    def note(self, moment: float, t: float) -> None:
        """At `moment`, the stream had reached `t` seconds."""
        with self._lock:
            if self._newest < 1 or moment - self._arrivals[(self._newest - 1) % _REMEMBERED, 0] >= _MERGE_S:
                self._newest += 1
            self._arrivals[self._newest % _REMEMBERED] = moment, t

    def t_at(self, moment: float) -> float | None:
        """Where the stream was at `moment`, or None if that is before what is remembered.

        Samples arrive late and in bursts, but never early. So of the recent arrivals, the one that
        puts the stream furthest on had the least delay.
        """
        with self._lock:
            arrived, t = self._arrivals[self._arrivals[:, 0] <= moment].T
        if not arrived.size:
            return None
        recent = arrived >= arrived.max() - _LOOK_BACK_S
        return float((t + moment - arrived)[recent].max())
