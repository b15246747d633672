"""The heart rate in each of the EEG's windows, and in the baseline."""

import math
from collections.abc import Sequence

from stresswave.heart import HeartReading, HeartReport, RateMeter
from stresswave.signal.windowing import RawWindow, rate_ratio, samples_needed

_ENOUGH_WINDOWS = 5
"""Ten seconds hold two breaths, with which the rate rises and falls."""


class WindowRates:
    """Takes a sensor's reports, and must be given every window in order, poor ones too."""

    def __init__(self, sfreq: float) -> None:
        self._sfreq, self._ratio, self._meter = sfreq, rate_ratio(sfreq), RateMeter()

    def add(self, report: HeartReport) -> None:
        self._meter.add(report)

    def reading(self, raw: RawWindow) -> HeartReading:
        return self._meter.reading(samples_needed(raw.end, self._ratio) / self._sfreq)


def resting_bpm(rates_bpm: Sequence[float], n_windows: int) -> float | None:
    """From the rates that a baseline of `n_windows` had, or None if they are too few."""
    is_enough = len(rates_bpm) >= min(_ENOUGH_WINDOWS, max(1, n_windows // 2))
    return math.exp(math.fsum(map(math.log, rates_bpm)) / len(rates_bpm)) if is_enough else None
