"""Collects the wearer's rest baseline, from clean windows only."""

import math
from collections import Counter, deque

from stresswave.choices import MAX_BASELINE_S
from stresswave.errors import InputError
from stresswave.signal import WINDOW_S, Window
from stresswave.signal.windowing import RawWindow

_CLEAN_SHARE = 0.8


def windows_needed(baseline_s: float) -> int:
    """How many clean windows a baseline must have before it may end."""
    return max(1, math.ceil(_CLEAN_SHARE * (baseline_s // WINDOW_S) - 1e-9))


def check_baseline_seconds(baseline_s: float) -> None:
    if not 0 <= baseline_s <= MAX_BASELINE_S:
        raise InputError(f"The baseline must last from 0 to {MAX_BASELINE_S:g} s, got {baseline_s:g}.")


class RestCollector:
    """Keeps raw windows rather than features, so that any model can use the baseline."""

    def __init__(self, baseline_s: float) -> None:
        self._baseline_s = baseline_s
        self._needed = windows_needed(baseline_s)
        self.left_s = baseline_s
        self.windows: deque[RawWindow] = deque(maxlen=max(1, int(baseline_s // WINDOW_S)))
        self.rates_bpm: deque[float | None] = deque(maxlen=self.windows.maxlen)
        self._start_s: float | None = None
        self._last_kept_s = -math.inf
        self._faults: Counter[tuple[str, str]] = Counter()

    def is_done_before(self, window: Window) -> bool:
        """Whether the baseline is complete, and `window` ends after it."""
        return len(self.windows) >= self._needed and self._left_s(window) < 0

    def add(self, raw: RawWindow, window: Window, *, clean: bool, bpm: float | None = None) -> str:
        """Take a window that is part of the baseline's time, and say how the baseline stands."""
        if self._start_s is None and window.has_signal:
            self._start_s = window.t - WINDOW_S
        if clean and window.t - self._last_kept_s >= WINDOW_S:
            self.windows.append(raw)
            self.rates_bpm.append(bpm)
            self._last_kept_s = window.t
        elif not clean:
            faults = zip(window.channels, window.quality, window.usable, strict=True)
            self._faults.update((channel, word) for channel, word, usable in faults if not usable)

        left_s, lacking_s = self._left_s(window), (self._needed - len(self.windows)) * WINDOW_S
        self.left_s = max(left_s, lacking_s, 0.0)
        if lacking_s > max(left_s, 0) + WINDOW_S * (left_s > 0) and self._faults:
            (channel, word), _ = self._faults.most_common(1)[0]
            return f"The baseline needs {lacking_s:.0f} s more of clean signal (mostly {channel}: {word})."
        return f"Taking the baseline: rest for {self.left_s:.0f} s more."

    def _left_s(self, window: Window) -> float:
        return self._baseline_s if self._start_s is None else self._start_s + self._baseline_s - window.t
