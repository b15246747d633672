"""The heart's part of a bundle: from a window's rate and the wearer's resting rate to odds of stress."""

import math
from collections.abc import Mapping
from typing import Any

from stresswave.errors import ModelError
from stresswave.model.arrays import MAX_MAGNITUDE, number_of
from stresswave.model.classifiers import load_classifier


def scaled_change(bpm: float, rest_bpm: float, max_change: float) -> float:
    """The classifier's one input, from -1 to 1: the logarithm of the rates' ratio, over `max_change`."""
    return min(max(math.log(bpm / rest_bpm) / max_change, -1.0), 1.0)


class HeartPart:
    """Built from its JSON object, `spec`, which it checks. It suits any electrodes and any heart sensor."""

    def __init__(self, spec: Mapping[str, Any]) -> None:
        self.spec = spec
        self.max_change = number_of(spec, "max_change", 1e-3, 10)
        self._slope, self._offset = (number_of(spec["calibration"], name) for name in ("slope", "offset"))
        scores = spec["validation"]
        self.validation = number_of(scores, "single", 0, 1), number_of(scores, "smoothed", 0, 1)
        self.new_scorer = load_classifier(spec["classifier"], 1)

    def log_odds(self, bpm: float, rest_bpm: float) -> float:
        """Of stress, by the heart alone, for even odds beforehand."""
        try:
            margin = float(self.new_scorer()([scaled_change(bpm, rest_bpm, self.max_change)]))
        except (ArithmeticError, ValueError, TypeError, NameError) as error:
            raise ModelError(f"The heart's classifier failed ({error}). Use the previous model.") from None
        if not abs(margin) <= MAX_MAGNITUDE:
            raise ModelError("The heart's answer was out of range. Go back to the previous model.")
        return self._slope * margin + self._offset
