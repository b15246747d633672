"""Turns a moment on the monotonic clock into a position in the stream, for markers."""

import threading
from collections import deque

_REMEMBERED = 8192
_MERGE_S = 0.05
_LOOK_BACK_S = 2.0


class SampleClock:
    """Remembers when samples arrived, for the last few minutes."""

    def __init__(self) -> None:
        self._arrivals: deque[tuple[float, float]] = deque(maxlen=_REMEMBERED)
        self._lock = threading.Lock()

    def note(self, moment: float, t: float) -> None:
        """At `moment`, the stream had reached `t` seconds."""
        with self._lock:
            if len(self._arrivals) > 1 and moment - self._arrivals[-2][0] < _MERGE_S:
                self._arrivals.pop()
            self._arrivals.append((moment, t))

    def t_at(self, moment: float) -> float | None:
        """Where the stream was at `moment`, or None if that is before what is remembered.

        Samples arrive late and in bursts, but never early. So of the recent arrivals, the one that
        puts the stream furthest on had the least delay.
        """
        with self._lock:
            earlier = [arrival for arrival in self._arrivals if arrival[0] <= moment]
        if not earlier:
            return None
        since = earlier[-1][0] - _LOOK_BACK_S
        return max(t + moment - arrived for arrived, t in earlier if arrived >= since)
