"""A second classifier, which says which way the signal has moved from the baseline.

The first sees how far it has moved, and so would take calming down for stress.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stresswave.errors import InputError
from stresswave.model.arrays import number_of
from stresswave.model.classifiers import Scorer, load_classifier

_MIN_GAP = 1e-6


class Direction:
    """Built from its JSON object, which it checks. `inputs` picks among a predictor's scaled inputs.

    Its classifier's margin is usually `rest` at rest, and points towards stress from `threshold` on.

    `powers`, if not empty, has a row for each channel with the positions of its log powers among the
    features. Channels whose amplitudes have moved apart by more than the factor `max_imbalance` have
    changed their contact, and such a window points nowhere.
    """

    def __init__(self, spec: Mapping[str, Any], n_inputs: int, n_features: int) -> None:
        self.inputs = _positions(spec["inputs"], n_inputs)
        if len(spec["powers"]) * len(next(iter(spec["powers"]), ())) > n_features:
            raise InputError("a direction has more powers than its classifier has features")
        self.powers = np.array([_positions(row, n_features) for row in spec["powers"]], np.intp)
        self.max_imbalance = number_of(spec, "max_imbalance", 1)
        self.rest = number_of(spec, "rest")
        self.threshold = number_of(spec, "threshold")
        if self.threshold - self.rest < _MIN_GAP:
            raise InputError("a direction's threshold must be above its margin at rest")
        self.new_scorer = load_classifier(spec["classifier"], len(self.inputs))

    def measure(self, scorer: Scorer, scaled: NDArray[np.float64], shifted: NDArray[np.float64]) -> float:
        """0 at rest, 1 at the threshold, and negative for a change away from stress.

        `shifted` is the features less the baseline's mean.
        """
        found = (float(scorer(scaled.take(self.inputs).tolist())) - self.rest) / (self.threshold - self.rest)
        if found > 0 and len(self.powers):
            levels = [sorted(row)[len(row) // 2] / 2 for row in shifted.take(self.powers).tolist()]
            if max(levels) - min(levels) > math.log(self.max_imbalance):
                return 0.0
        return found


def _positions(values: Sequence[Any], n: int) -> NDArray[np.intp]:
    if not 1 <= len(values) <= n or not all(type(each) is int and 0 <= each < n for each in values):
        raise InputError("a direction's inputs are not among its classifier's")
    return np.array(values, np.intp)
