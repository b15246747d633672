"""A column of time stamps as seconds: numbers in any usual unit, dates and times, or times of day."""

import math
import re
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta

import numpy as np

from stresswave.recordings.contents import Values
from stresswave.recordings.text.cells import Dialect
from stresswave.recordings.timing.pace import measure_pace

CLOCK = re.compile(
    r"(?:(?:\w+,? )?\w{1,9}[-./ ]\w{1,9},?[-./ ]\d{1,4},?[ T_]+)?"
    r"(\d{1,3}):(\d\d)(?::(\d\d))?(?:[.,:](\d+))?"
    r" ?(?:([ap])m)? ?(?:z|utc|[+-]\d\d:?\d\d)?",
    re.IGNORECASE,
)
_EPOCH = datetime(1970, 1, 1)
_YEARS_S = (6e8, 4.2e9)
"""Seconds since 1970 from 1989 to 2103."""
_SCALES = (1.0, 1e-3, 1e-6, 1e-9)
_UNIT = re.compile(
    r"(?<![a-z])(?:(s|secs?|seconds?)|(ms|msec|milli[a-z]*)|([uµμ]s|micro[a-z]*)|(ns|nano[a-z]*))(?![a-z])"
)


def epoch_scale(values: Values) -> float | None:
    """The factor to seconds, if these look like times since 1970."""
    values = values[np.isfinite(values) & (values != 0)]
    if not len(values) or np.count_nonzero(np.diff(values) < 0) > 0.2 * len(values):
        return None
    middle = float(np.median(values))
    return next((scale for scale in _SCALES if _YEARS_S[0] < middle * scale < _YEARS_S[1]), None)


def date_of(seconds: float | None) -> datetime | None:
    """The date and time, if `seconds` count from 1970."""
    if seconds is None or not _YEARS_S[0] < seconds < _YEARS_S[1]:
        return None
    return _EPOCH + timedelta(seconds=seconds)


def iso_seconds(cell: str) -> float:
    try:
        moment = datetime.fromisoformat(cell.strip())
    except ValueError:
        return math.nan
    return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()


class Stamps:
    """Reads one column from first to last. How is settled by its `heading` and a `sample` of its cells.

    `sfreq`, if known, settles the unit of bare numbers. `usable` is false if the cells tell no time.
    """

    def __init__(self, heading: str, sample: Sequence[str], dialect: Dialect, sfreq: float | None) -> None:
        self._dialect = dialect
        self._scale: float | None = None
        self._period_s = 0.0
        self._last_s = math.nan
        clocks = [match for cell in sample if (match := CLOCK.fullmatch(cell.strip()))]
        self._is_text = 2 * len(clocks) > len(sample)
        if not self._is_text:
            values = dialect.numbers(sample)
            self._since_1970 = epoch_scale(values) is not None
            self._scale = epoch_scale(values) or _relative_scale(heading, values, sfreq)
        elif 2 * sum(math.isnan(iso_seconds(clock[0])) for clock in clocks) > len(clocks):
            # A spreadsheet shows a time with a fraction as minutes and seconds, like 57:16.4.
            n_short = sum(clock[3] is None and clock[4] is not None for clock in clocks)
            self._period_s = 3600.0 if 2 * n_short > len(clocks) else 86_400.0
        self.usable = self._is_text or self._scale is not None

    def seconds(self, cells: Sequence[str]) -> Values:
        """NaN where a cell tells no time."""
        if self._scale is not None:
            values = self._dialect.numbers(cells) * self._scale
            return np.where(values == 0, np.nan, values) if self._since_1970 else values
        parse = self._time_of_day if self._period_s else iso_seconds
        return np.array([parse(cell) for cell in cells], np.float64)

    def _time_of_day(self, cell: str) -> float:
        clock = CLOCK.fullmatch(cell.strip().strip("'"))
        if clock is None:
            return math.nan
        first, second, third = int(clock[1]), int(clock[2]), int(clock[3] or 0)
        if self._period_s == 3600 and clock[3]:
            first, second = second, third
        elif clock[5]:
            first = first % 12 + 12 * (clock[5].lower() == "p")
        whole = 60 * first + second if self._period_s == 3600 else 3600 * first + 60 * second + third
        seconds = whole + float(f"0.{clock[4] or 0}")
        if self._last_s - seconds > self._period_s / 2:
            seconds += round((self._last_s - seconds) / self._period_s) * self._period_s
        self._last_s = seconds
        return seconds


def _relative_scale(heading: str, values: Values, sfreq: float | None) -> float | None:
    if unit := _UNIT.search(heading.lower()):
        return _SCALES[(unit.lastindex or 1) - 1]
    pace = measure_pace(values)
    if pace is None:
        return None
    if sfreq:
        return next((scale for scale in _SCALES if 0.5 < pace.rate / scale / sfreq < 2), None)
    if abs(pace.rate - 1) < 1e-3:
        return None  # Steps of 1 could be seconds, milliseconds or samples.
    return 1.0 if pace.rate > 1.1 else next((scale for scale in _SCALES if pace.rate / scale >= 50), None)
