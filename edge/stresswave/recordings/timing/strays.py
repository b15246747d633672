"""Time stamps that do not belong: outliers, and stretches stamped by another clock."""

from itertools import pairwise, product

import numpy as np

from stresswave.recordings.contents import Values

_OTHER_CLOCK_S = 1e8
"""Three years. No gap is that long, but time since 1970 and time since a boot differ by far more."""
_JUMP_S = 1.0
_FEW_ROWS = 500
_MAX_JUMPS = 4
"""How many jumps on either side of a jump back may belong to the same run of wrong stamps."""


class ClockJoiner:
    """Moves the stamps of any other clock to follow on from the usual clock's, so that gaps in them show.

    `is_unjoined` says that the stamps so far start or end on another clock: a gap at the change cannot show.
    """

    def __init__(self) -> None:
        self.n_moved = 0
        self._starts_apart = False
        self._usual_s: float | None = None
        self._step_s = self._shift_s = 0.0
        self._last_raw_s = self._last_s = np.nan

    @property
    def is_unjoined(self) -> bool:
        return self._starts_apart or self._shift_s != 0

    def join(self, times_s: Values) -> Values:
        """Takes each stamp once, in order. Those that are of no use become NaN."""
        rows = np.flatnonzero(np.isfinite(times_s))
        if len(rows) < 2:
            return times_s
        raw_s, joined = times_s[rows], times_s.copy()
        if self._usual_s is None:
            self._usual_s = float(np.sort(raw_s)[len(raw_s) // 2])
            self._step_s = _mean_step(raw_s)
        changes = np.flatnonzero(np.abs(np.diff(raw_s)) > _OTHER_CLOCK_S) + 1
        for start, stop in pairwise([0, *changes.tolist(), len(rows)]):
            run_s = raw_s[start:stop]
            is_usual = abs(run_s[0] - self._usual_s) <= _OTHER_CLOCK_S
            self.n_moved += 0 if is_usual else len(run_s)
            if is_usual:
                self._shift_s = 0.0
            elif not abs(run_s[0] - self._last_raw_s) <= _OTHER_CLOCK_S:
                if len(run_s) < 50 or not self._step_s / 3 <= _mean_step(run_s) <= 3 * self._step_s:
                    joined[rows[start:stop]] = np.nan
                    continue
                if np.isnan(self._last_s):
                    first_s = raw_s[np.abs(raw_s - self._usual_s) <= _OTHER_CLOCK_S][0]
                    self._shift_s, self._starts_apart = first_s - self._step_s - run_s[-1], True
                else:
                    self._shift_s = self._last_s + self._step_s - run_s[0]
            joined[rows[start:stop]] = run_s + self._shift_s
            self._last_raw_s, self._last_s = run_s[-1], run_s[-1] + self._shift_s
        return joined


def _mean_step(times_s: Values) -> float:
    return float(np.clip(np.diff(times_s), 0, _JUMP_S).mean())


def drop_outliers(times_s: Values) -> int:
    """Set to NaN the stamps that leave the rising line and come back to it. Returns how many they are."""
    rows = np.flatnonzero(np.isfinite(times_s))
    steps_s = np.diff(times_s[rows])
    if not len(steps_s):
        return 0
    least_s = max(_JUMP_S, 20 * float(np.median(np.abs(steps_s))))
    jumps = np.flatnonzero(np.abs(steps_s) > least_s)
    at, sizes_s = (jumps + 1).tolist(), steps_s[jumps].tolist()
    for back in np.flatnonzero(steps_s[jumps] < 0).tolist():
        firsts, lasts = range(max(back - _MAX_JUMPS, 0), back + 1), range(back, len(at))[: _MAX_JUMPS + 1]
        spans = []
        for first, last in product(firsts, lasts):
            net_s, n_rows = sum(sizes_s[first : last + 1]), at[last] - at[first]
            # After many rows, only a jump of much the same size is a return. Any other is a gap.
            if net_s >= -least_s and (n_rows <= _FEW_ROWS or net_s < -sizes_s[back] / 2):
                spans.append((n_rows, at[first], at[last]))
        if not spans and at[back] <= 2:
            spans.append((0, 0, at[back]))
        if spans:
            _, start, stop = min(spans)
            times_s[rows[start:stop]] = np.nan
    return int(np.isnan(times_s[rows]).sum())
