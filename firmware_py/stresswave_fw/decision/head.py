"""One classifier, with all that turns a window into its margin.

Vectors are kept as 32-bit floats, and those that never change stay in flash.
"""

import math
from array import array

from micropython import const

from stresswave_fw.generated import model
from stresswave_fw.signal.buffers import GENERATED
from stresswave_fw.signal.window import Window

_TYPING = const(0)
if _TYPING:
    from collections.abc import Callable

_PRIOR_WINDOWS = const(10)
_MAX_Z = 3.0


class Numbers:
    """The floats of a generated file, by position."""

    def __init__(self, name: str) -> None:
        self.file = open(GENERATED + name, "rb")  # noqa: SIM115 (its user closes it)
        self._cell = array("f", [0])

    def __getitem__(self, index: int) -> float:
        self.file.seek(4 * index)
        self.file.readinto(self._cell)
        return self._cell[0]


class Head:
    """The baseline is a running mean and sum of squares (Welford's), so its length costs no memory.

    While it scores, indexing it gives the classifier's scaled inputs.
    """

    def __init__(self, *, with_baseline: bool) -> None:
        self.needs_baseline = with_baseline and model.HAS_BASELINE_HEAD
        if self.needs_baseline:
            from stresswave_fw.generated import baseline_head as spec
        else:
            from stresswave_fw.generated import absolute_head as spec  # type: ignore[no-redef]
        self._spec, self.calibration = spec, spec.CALIBRATION
        self._families = [
            __import__("stresswave_fw.features." + name, None, None, ["compute"]) for name in spec.FAMILIES
        ]
        self._values = array("f", range(max(spec.SLOTS)))
        self._mean, self._spread = array("f", self._values), array("f", self._values)
        self.begin_rest()

    def features(self, window: Window) -> "array[float]":
        spec, n = self._spec, 0
        for family in self._families:
            for value in family.compute(window):
                if spec.SLOTS[n]:
                    self._values[spec.SLOTS[n] - 1] = value
                n += 1
        for i in range(*spec.LOGGED):
            self._values[i] = math.log(max(self._values[i], model.LOG_FLOOR))
        return self._values

    def begin_rest(self) -> None:
        self._n_rest = 0
        for i in range(len(self._mean)):
            self._mean[i] = self._spread[i] = 0.0

    def add_rest(self, window: Window) -> None:
        self._n_rest += 1
        mean, squares = self._mean, self._spread
        for i, value in enumerate(self.features(window) if self.needs_baseline else ()):
            distance = value - mean[i]
            mean[i] += distance / self._n_rest
            squares[i] += distance * (value - mean[i])

    def end_rest(self) -> None:
        n, numbers = self._n_rest, Numbers(self._spec.FILE)
        with numbers.file:
            for i in range(len(self._spread) if self.needs_baseline else 0):
                squares = self._spread[i] + _PRIOR_WINDOWS * numbers[2 * self._spec.N_INPUTS + i] ** 2
                self._spread[i] = math.sqrt(squares / (n - 1 + _PRIOR_WINDOWS) * (1 + 1 / n))

    def score(self, window: Window) -> tuple[float, float, float]:
        """The margin, the inputs' mean square, which is large for a novel signal, and the direction."""
        spec, values = self._spec, self.features(window)
        for i in range(len(values)):
            values[i] -= self._mean[i]
        levels = [sorted([values[i] for i in row])[len(row) // 2] for row in spec.POWERS]
        numbers = self._numbers = Numbers(spec.FILE)
        with numbers.file:
            squares = 0.0
            for i in range(spec.N_INPUTS):
                squares += self[i] ** 2
            direction = spec.direction(self, numbers)
            if levels and max(levels) - min(levels) > spec.MAX_IMBALANCE:
                direction = min(direction, 0.0)
            return spec.score(self, numbers), squares / spec.N_INPUTS, direction

    def terms(self, start: int) -> "Callable[[], float]":
        """Each call of the result gives the next input times its weight. The file lists them at `start`."""
        self._at = start
        return self._term

    def _term(self) -> float:
        self._at += 2
        return self[int(self._numbers[self._at - 2])] * self._numbers[self._at - 1]

    def __getitem__(self, index: int) -> float:
        spec, n = self._spec, len(self._values)
        value = self._values[index % n]
        if n < spec.N_INPUTS:
            value = min(max(value / self._spread[index % n], -_MAX_Z), _MAX_Z)
            value = value * value if index >= n else value
        scaled = (value - self._numbers[2 * index]) * self._numbers[2 * index + 1]
        return min(max(scaled, -spec.LIMIT), spec.LIMIT)
