"""One classifier, with all that turns a window into its margin. Vectors are kept as 32-bit floats."""

import math
from array import array

from micropython import const

from stresswave_fw.generated import model
from stresswave_fw.signal.window import Window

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
        self._order = array("H", spec.ORDER)
        self._usual_spread = array("f", spec.USUAL_SPREAD)
        self._centre, self._gain = array("f", spec.CENTRE), array("f", spec.GAIN)
        self._inputs = array("f", spec.GAIN)
        self._mean, self._spread = array("f", spec.USUAL_SPREAD), array("f", spec.USUAL_SPREAD)
        self._n_rest = 0
        spec.ORDER = spec.USUAL_SPREAD = spec.CENTRE = spec.GAIN = b""  # Frees the copies.

    def features(self, window: Window) -> list[float]:
        values: list[float] = []
        for family in self._families:
            values += family.compute(window)
        return [values[index] for index in self._order]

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
