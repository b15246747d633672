"""Samples that a packet counter shows to be lost."""

from dataclasses import dataclass

import numpy as np

from stresswave.recordings.contents import Values

GANGLION_MODULUS = 100
"""Its counter runs from 0 or 1 to 99, 100, 199 or 200, by version. One missed at the wrap is no loss."""

_MIN_ROWS = 20


@dataclass(frozen=True)
class Counting:
    """The counter rises by `step` after every `n_rows` rows, and wraps at `modulus` if that is known.

    A Cyton's rises by 1 each row, a Daisy's by 2, and a Ganglion's by 1 every second row.
    """

    step: int
    n_rows: int
    modulus: int | None

    @property
    def cycle(self) -> int | None:
        """The number of lost samples that the counter cannot tell from none."""
        return self.modulus and self.modulus // self.step * self.n_rows

    def lost(self, counter: Values) -> Values:
        """How many samples are missing between each row and the next."""
        steps = self._steps(counter[:-1], counter[1:])
        lost: Values = np.maximum(np.floor(steps / self.step) - 1, 0) * self.n_rows
        if self.modulus == GANGLION_MODULUS:
            lost[(steps == 2) & (counter[1:] < counter[:-1])] = 0
        # One garbled value in an unbroken count is no loss.
        across = self._steps(counter[:-2], counter[2:])
        is_detour = np.abs(steps[:-1]) + np.abs(steps[1:]) != across
        garbled = is_detour & (across >= 0) & (across <= 2 * self.step)
        lost[:-1][garbled] = lost[1:][garbled] = 0
        lost[np.isnan(lost)] = 0
        return lost

    def _steps(self, before: Values, after: Values) -> Values:
        return (after - before) % self.modulus if self.modulus else after - before


def learn_counting(counter: Values, modulus: int | None) -> Counting | None:
    """How `counter` counts, or None if it does not do so regularly."""
    steps = np.diff(counter)
    changes = np.flatnonzero(steps > 0)
    if len(changes) < _MIN_ROWS:
        return None
    step, n_rows = np.median(steps[changes]), np.median(np.diff(changes))
    is_regular = np.mean(steps[changes] == step) > 0.8 and np.mean(np.diff(changes) == n_rows) > 0.8
    return Counting(int(step), int(n_rows), modulus) if is_regular and step in (1, 2) else None
