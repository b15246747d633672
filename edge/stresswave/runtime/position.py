"""Where the stream has got to, across changes of amplifier and of monitor."""

import math
from collections import deque
from dataclasses import replace

from stresswave.signal import WINDOW_S
from stresswave.stream import Gap, SampleBlock


class Position:
    """It keeps the window in progress, so that a new monitor can take over without leaving a state out."""

    def __init__(self, start_s: float = 0.0, sfreq: float = 1.0) -> None:
        self._start_s, self._sfreq = start_s, sfreq
        self._n_samples = 0
        self._recent: deque[tuple[int, SampleBlock | Gap]] = deque()

    @property
    def t(self) -> float:
        return self._start_s + self._n_samples / self._sfreq

    @property
    def start_s(self) -> float:
        """When this stream began, and with it the clock of its heart sensor."""
        return self._start_s

    def advance(self, event: SampleBlock | Gap) -> float:
        """Returns the seconds that `event` spans."""
        n_samples = event.n_samples if isinstance(event, Gap) else event.n_times
        self._n_samples += n_samples
        self._recent.append((self._n_samples, event))
        while self._recent and self._recent[0][0] <= self._n_samples - WINDOW_S * self._sfreq:
            self._recent.popleft()
        return n_samples / self._sfreq

    def window_in_progress(self) -> tuple[float, list[SampleBlock | Gap]]:
        """When it began, and what has come since."""
        began_s = self._n_samples // (WINDOW_S * self._sfreq) * WINDOW_S
        first = math.ceil(began_s * self._sfreq)
        return self._start_s + began_s, [
            _last(event, end - first) for end, event in self._recent if end > first
        ]


def _last(event: SampleBlock | Gap, n_samples: int) -> SampleBlock | Gap:
    if isinstance(event, Gap):
        return replace(event, n_samples=min(event.n_samples, n_samples))
    return replace(event, counts=event.counts[:, -n_samples:])
