"""Finds where samples were never stored, in one pass and in constant memory."""

from collections.abc import Callable
from itertools import takewhile

import numpy as np

from stresswave.recordings import limits
from stresswave.recordings.contents import Contents, Span, Values
from stresswave.recordings.timing.counter import Counting, learn_counting
from stresswave.recordings.timing.pace import Pace, measure_pace
from stresswave.recordings.timing.strays import ClockJoiner, drop_outliers

_BATCH_ROWS = 60_000
_MARGIN_ROWS = 15_000
"""How far to look on each side of a step in time: a minute at 250 Hz."""
_BURSTY_LOOK_S = 4.0
_MIN_WITNESSES = 3
"""A step in the very last stamps cannot be told from a wrong stamp."""
_ANCHOR_EVERY = 256
_MAX_UNEXPLAINED_S = 5.0


class GapFinder:
    """Feed it every stored sample's stamp and counter, NaN where there is none, then call `finish`.

    `choose_sfreq` is asked once, with what the first stamps show. A wait is a gap only if the samples after
    it stay late: when a link stalls and catches up, nothing is lost. `anchors` are (2, n) arrays of some
    rows and their stamps, with the wrong ones left out.
    """

    def __init__(self, where: str, choose_sfreq: Callable[[Pace | None], float], modulus: int | None) -> None:
        self.sfreq = 0.0
        self.pace: Pace | None = None
        self.skips: list[Span] = []
        self.first_s: float | None = None
        self.goes_back = False
        self.anchors: list[Values] = []
        self._clocks = ClockJoiner()
        self._n_outliers = self._n_joined = 0
        self._unexplained_s = 0.0
        self._where, self._choose_sfreq, self._modulus = where, choose_sfreq, modulus
        self._counting: Counting | None = None
        self._held: list[Values] = []
        self._n_dropped = self._n_done = self._n_fed = 0

    def feed(self, times_s: Values, counter: Values) -> None:
        self._held.append(np.array([times_s, counter]))
        self._n_fed += len(times_s)
        if self._n_fed - self._n_done >= _BATCH_ROWS:
            self._search(self._n_fed - _MARGIN_ROWS)

    def finish(self) -> None:
        if self._n_fed:
            self._search(self._n_fed)

    def report(self, contents: Contents, whose: str = "") -> None:
        """Say what was wrong with the stamps. `whose` follows the words "time stamps"."""
        if self.goes_back:
            contents.note(
                f"The time stamps{whose} jump back. The samples are read in the order of the file, and a gap "
                "at the jump cannot be measured."
            )
        if self._clocks.is_unjoined:
            contents.note(f"The time stamps{whose} change clocks. A gap at the change cannot be measured.")
        elif n_strays := self._clocks.n_moved + self._n_outliers:
            contents.note(f"Time stamps{whose} that are out of line or from another clock: {n_strays:,}.")
        if self._unexplained_s > _MAX_UNEXPLAINED_S:
            contents.warn(
                f"The time stamps{whose} span {self._unexplained_s:,.0f} s more than the samples and the "
                "gaps that were found, so more may be missing."
            )

    def _search(self, until: int) -> None:
        held = np.hstack(self._held)
        times_s, counter = held
        new = slice(self._n_joined - self._n_dropped, None)
        times_s[new], self._n_joined = self._clocks.join(times_s[new]), self._n_fed
        self._n_outliers += drop_outliers(times_s)
        if not self.sfreq:
            self._learn(times_s, counter)
        counted = self._counting.lost(counter) if self._counting else np.zeros(len(counter) - 1)
        suspect = counted > 0
        lateness = None
        if self.pace and np.isfinite(times_s).any():
            lateness = _filled(times_s - np.arange(len(times_s)) / self.pace.rate)
            jumps_s = np.diff(lateness)
            suspect |= (jumps_s > self.pace.min_gap_s) | (jumps_s < -self.pace.min_gap_s - 1 / self.pace.rate)
        rows = np.flatnonzero(suspect) + 1
        for row in rows[(rows >= self._n_done - self._n_dropped) & (rows < until - self._n_dropped)].tolist():
            if n_lost := self._lost_before(row, lateness, int(min(counted[row - 1], 2**53))):
                self.skips.append((self._n_dropped + row, n_lost))
                limits.check_gaps(len(self.skips), self._where)
        self._compare(times_s, until)
        n_drop = max(until - _MARGIN_ROWS - self._n_dropped, 0)
        self._held, self._n_dropped, self._n_done = [held[:, n_drop:]], self._n_dropped + n_drop, until

    def _compare(self, times_s: Values, until: int) -> None:
        """Keep anchors of the rows just searched, and count the time in them that nothing accounts for."""
        rows = self._n_done + np.flatnonzero(
            np.isfinite(times_s[self._n_done - self._n_dropped : until - self._n_dropped])
        )
        stamps_s = times_s[rows - self._n_dropped]
        self.anchors.append(np.array([rows[::_ANCHOR_EVERY], stamps_s[::_ANCHOR_EVERY]]))
        if self.pace and len(rows) > 2 * _MIN_WITNESSES:
            first, last = rows[_MIN_WITNESSES], rows[-1 - _MIN_WITNESSES]
            recent = takewhile(lambda skip: skip[0] > first, reversed(self.skips))
            n_lost = sum(n_skipped for row, n_skipped in recent if row <= last)
            counted_s = (last - first) / min(self.pace.rate, self.sfreq) + n_lost / self.sfreq
            spanned_s = stamps_s[-1 - _MIN_WITNESSES] - stamps_s[_MIN_WITNESSES]
            self._unexplained_s += max(spanned_s - 1.02 * counted_s, 0)

    def _learn(self, times_s: Values, counter: Values) -> None:
        self.pace = measure_pace(times_s)
        self.sfreq = self._choose_sfreq(self.pace)
        limits.check_sfreq(self.sfreq, self._where)
        self._counting = learn_counting(counter, self._modulus)
        if len(stamped := np.flatnonzero(np.isfinite(times_s))):
            self.first_s = float(times_s[stamped[0]] - stamped[0] / self.sfreq)

    def _lost_before(self, row: int, lateness: Values | None, counted: int) -> int:
        if self.pace is None or lateness is None:
            return counted
        lost_s = self._lasting_step(row, lateness, self.pace)
        if abs(lost_s) <= self.pace.min_gap_s:
            # A long loss that took no time is a counter that started again.
            return counted if counted / self.sfreq <= 2 * max(self.pace.min_gap_s, 0.1) else 0
        if lost_s < 0:
            self.goes_back = True
            return 0
        timed = round(lost_s * self.sfreq)
        if self._counting and (cycle := self._counting.cycle):
            counted += max(round((timed - counted) / cycle), 0) * cycle
        return counted if counted and abs(counted - timed) <= self.pace.min_gap_s * self.sfreq else timed

    def _lasting_step(self, row: int, lateness: Values, pace: Pace) -> float:
        """How much later the samples after `row` are than those before it."""
        jump_s = float(lateness[row] - lateness[row - 1])
        look_s = max(3 * abs(jump_s), 0 if pace.steady else _BURSTY_LOOK_S)
        n_after = int(np.clip(look_s * pace.rate, 8, _MARGIN_ROWS))
        n_before = 8 if pace.steady else min(n_after, int(_BURSTY_LOOK_S * pace.rate) + 1)
        since = self.skips[-1][0] - self._n_dropped if self.skips else 0
        before, after = lateness[max(row - n_before, since, 0) : row], lateness[row : row + n_after]
        if len(after) < _MIN_WITNESSES:
            return 0.0
        # A stamp is never early, so the least late ones tell the true time. A few that are out of order
        # fool that, but not the medians.
        step_s = float(after.min() - before.min())
        typical_s = float(np.median(after[: len(before) + 8]) - np.median(before))
        if typical_s * step_s <= 0 or jump_s * step_s <= 0 or abs(typical_s) < abs(step_s) / 2:
            return 0.0
        if pace.steady and step_s > pace.min_gap_s and after.min() - before[-1] > typical_s / 2:
            # Exact stamps need no estimate, which drift over a long look would spoil.
            return min(float(after[0] - before[-1]), typical_s + 1 / pace.rate)
        return step_s


def _filled(values: Values) -> Values:
    """Each NaN takes the value before it, or the first that there is."""
    known = np.isfinite(values)
    return values[np.maximum.accumulate(np.where(known, np.arange(len(values)), known.argmax()))]
