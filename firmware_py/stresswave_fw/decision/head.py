"""One classifier, with all that turns a window into its margin. Vectors are kept as 32-bit floats."""

import math
from array import array

from micropython import const

from stresswave_fw.generated import model
from stresswave_fw.signal.window import Window

_TYPING = const(0)
if _TYPING:
    from collections.abc import Iterator

_PRIOR_WINDOWS = const(10)
_MAX_Z = 3.0


class Head:
    """The baseline is a running mean and sum of squares (Welford's), so its length costs no memory."""

    def __init__(self, *, with_baseline: bool) -> None:
        self.needs_baseline = with_baseline and model.HAS_BASELINE_HEAD
        if self.needs_baseline:
            from stresswave_fw.generated import baseline_head as spec
        else:
            from stresswave_fw.generated import absolute_head as spec  # type: ignore[no-redef]
        self.calibration = spec.CALIBRATION
        self._score, self._view, self._limit = spec.score, spec.VIEW, spec.LIMIT
        self._families = [
            __import__("stresswave_fw.features." + name, None, None, ["compute"]) for name in spec.FAMILIES
        ]
        self._order, self._usual_spread = spec.ORDER, spec.USUAL_SPREAD
        self._centre, self._gain = spec.CENTRE, spec.GAIN
        self._values = array("f", range(max(spec.ORDER) + 1))
        self._inputs = array("f", spec.GAIN)
        self._mean, self._spread = array("f", spec.USUAL_SPREAD), array("f", spec.USUAL_SPREAD)
        self._n_rest = 0

    def features(self, window: Window) -> "Iterator[float]":
        values, n = self._values, 0
        for family in self._families:
            for value in family.compute(window):
                if n < len(values):
                    values[n] = value
                n += 1
        return (values[index] for index in self._order)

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
        n = self._n_rest
        for i, usual in enumerate(self._usual_spread):
            squares = self._spread[i] + _PRIOR_WINDOWS * usual * usual
            self._spread[i] = math.sqrt(squares / (n - 1 + _PRIOR_WINDOWS) * (1 + 1 / n))

    def score(self, window: Window) -> tuple[float, float]:
        """The margin, positive for stress, and the inputs' mean square, which is large for a novel signal."""
        inputs, n = self._inputs, len(self._order)
        for i, value in enumerate(self.features(window)):
            if self.needs_baseline:
                value -= self._mean[i]
            if self._view == "standardised":
                value = min(max(value / self._spread[i], -_MAX_Z), _MAX_Z)
                inputs[n + i] = value * value
            inputs[i] = value
        low, high, squares = -self._limit, self._limit, 0.0
        for i in range(len(inputs)):
            inputs[i] = scaled = min(max((inputs[i] - self._centre[i]) * self._gain[i], low), high)
            squares += scaled * scaled
        return self._score(inputs), squares / len(inputs)
