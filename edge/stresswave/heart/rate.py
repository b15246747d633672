"""The heart rate in a window, and whether it can be used, from the reports of any sensor."""

import math
from collections import deque
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from stresswave.heart.reports import ABSENT, GOOD, LOOSE, MAX_BPM, MIN_BPM, NO_BEATS, UNEVEN, HeartReport

SPAN_S = 6.0
"""The rate is the mean over the reports of this long: more than a breath, with which it rises and falls."""
FRESH_S = 2.0
"""A fault counts for this long, and a sensor that has been silent for this long is absent: one window."""

_MIN_INTERVALS = 3
_N_USUAL = 5
_MAX_DEPARTURE = 0.3
"""From the median of the intervals before. A missed beat adds 100 %, and an extra one takes 50 % or more."""
_N_STEPS = 8
_MAX_STEP_PER_S = 0.17
_MAX_STEP_RANGE = (0.09, 0.18)
"""The usual share by which one interval differs from the next. Breathing makes it larger in a slow heart."""
_SETTLED = 0.7
"""Once the steps have been too large, they must fall to this share of the limit."""
_MAX_WAIT_S = 1.5
"""A strap reports once a second, so at any rate it has a beat in one report of two."""
_MAX_HELD = 256


@dataclass(frozen=True)
class HeartReading:
    """`quality` is one of `reports.QUALITIES`. `bpm` is None unless it is `good`."""

    quality: str
    bpm: float | None = None


class _Interval(NamedTuple):
    t: float
    length_s: float


class RateMeter:
    """Takes reports in order, which may run ahead of the windows, and reads the windows in order."""

    def __init__(self, span_s: float = SPAN_S) -> None:
        self._span_s = span_s
        self._ahead: deque[HeartReport] = deque()
        self._usual_s: deque[float] = deque(maxlen=_N_STEPS + 1)
        self._trusted: deque[_Interval] = deque(maxlen=_MAX_HELD)
        self._heard_at = self._fault_at = -math.inf
        self._fault = ABSENT
        self._was_erratic = False
        self._beat_at: float | None = None
        """None until the sensor has given an interval. Until then its own rate is used."""

    def add(self, report: HeartReport) -> None:
        self._ahead.append(report)

    def reading(self, end_s: float) -> HeartReading:
        """For the window that ends at `end_s`. Later reports make no difference to it."""
        while self._ahead and self._ahead[0].t <= end_s:
            self._take(self._ahead.popleft())
        while self._trusted and self._trusted[0].t <= end_s - self._span_s:
            self._trusted.popleft()
        if self._heard_at <= end_s - FRESH_S:
            return HeartReading(ABSENT)
        if self._fault_at > end_s - FRESH_S:
            return HeartReading(self._fault)
        if len(self._trusted) < _MIN_INTERVALS:
            return HeartReading(NO_BEATS)
        return HeartReading(GOOD, 60 * len(self._trusted) / sum(each.length_s for each in self._trusted))

    def _take(self, report: HeartReport) -> None:
        if report.fault == ABSENT or report.t - self._heard_at > self._span_s:
            self._usual_s.clear()
            self._beat_at = None
        self._heard_at = report.t
        if report.intervals_s:
            if self._beat_at is None:
                self._usual_s.clear()
                self._trusted.clear()
            self._beat_at = report.t
        fault = None if report.fault == LOOSE else self._take_beats(report)
        if fault := report.fault or fault:
            self._fault, self._fault_at = fault, report.t

    def _take_beats(self, report: HeartReport) -> str | None:
        if self._beat_at is not None:
            # A strap that has lost the skin goes on sending its last rate, with no intervals.
            if report.t - self._beat_at > _MAX_WAIT_S:
                return NO_BEATS
            fits = [self._take_interval(report.t, length_s) for length_s in report.intervals_s]
            return None if all(fits) else UNEVEN
        if report.bpm is None:
            return None
        if report.bpm < MIN_BPM:
            return NO_BEATS
        return None if self._take_interval(report.t, 60 / report.bpm) else UNEVEN

    def _take_interval(self, t: float, length_s: float) -> bool:
        if not 60 / MAX_BPM <= length_s <= 60 / MIN_BPM:
            return False
        before = list(self._usual_s)
        self._usual_s.append(length_s)
        if before:
            usual_s = sorted(before[-_N_USUAL:])[min(len(before), _N_USUAL) // 2]
            if self._is_erratic(usual_s) or abs(length_s - usual_s) > _MAX_DEPARTURE * usual_s:
                return False
        self._trusted.append(_Interval(t, length_s))
        return True

    def _is_erratic(self, usual_s: float) -> bool:
        # By the median, since one missed or extra beat makes up to three large steps.
        steps_s = sorted([abs(later - earlier) for earlier, later in pairwise(self._usual_s)])
        low, high = _MAX_STEP_RANGE
        limit = min(high, max(low, _MAX_STEP_PER_S * usual_s)) * (_SETTLED if self._was_erratic else 1.0)
        self._was_erratic = len(steps_s) > 4 and steps_s[(len(steps_s) - 1) // 2] > limit * usual_s
        return self._was_erratic
