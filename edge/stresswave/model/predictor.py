"""One classifier of a bundle, with all that turns features into its probability."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from stresswave.errors import InputError, ModelError
from stresswave.features import Feature, FeaturePlan
from stresswave.model import views
from stresswave.model.arrays import MAX_MAGNITUDE, array_of, number_of
from stresswave.model.classifiers import load_classifier
from stresswave.model.direction import Direction
from stresswave.model.views import Baseline, Scaling

MAX_INPUTS = 4608

_TINY = 1 / MAX_MAGNITUDE


@dataclass(frozen=True)
class Calibration:
    """Log-odds of stress are slope × margin + offset, with one pair for a window and one for a 10 s mean.

    `calm` or `stress` needs a probability above `threshold`, and inputs whose mean square is at most
    `max_novelty`.
    """

    slope: float
    offset: float
    smoothed_slope: float
    smoothed_offset: float
    threshold: float
    max_novelty: float


@dataclass(frozen=True)
class Score:
    """A window's margin, positive for stress, and whether it is unlike anything in training.

    `direction` is from `Direction.measure`, if the predictor has one.
    """

    margin: float
    novel: bool
    direction: float | None = None


class Predictor:
    """Built from its JSON object, `spec`, which it checks."""

    def __init__(self, spec: Mapping[str, Any]) -> None:
        self.spec = spec
        self.view: str = spec["view"]
        self.channels: tuple[str, ...] = tuple(spec["channels"])
        self.n_inputs = len(spec["features"]) * views.INPUTS_PER_FEATURE[self.view]
        if not 1 <= self.n_inputs <= MAX_INPUTS:
            raise InputError(f"a classifier has {self.n_inputs} inputs, and the limit is {MAX_INPUTS}")
        features = [
            Feature(family, measure, tuple(channels)) for family, measure, *channels in spec["features"]
        ]
        self.plan = FeaturePlan(features, self.channels)
        n_spreads = len(features) if self.needs_baseline else 0
        self.usual_spread = array_of(spec, "usual_spread", (n_spreads,), _TINY)
        scaling = spec["scaling"]
        self.scaling = Scaling(
            array_of(scaling, "centre", (self.n_inputs,)),
            array_of(scaling, "gain", (self.n_inputs,)),
            number_of(scaling, "limit", _TINY),
        )
        stored = spec["calibration"]
        self.calibration = Calibration(**{name: number_of(stored, name) for name in stored})
        if not (0.5 <= self.calibration.threshold < 1 and self.calibration.max_novelty >= 0):
            raise InputError("a classifier's threshold or max_novelty is out of range")
        scores = spec["validation"]
        self.validation = number_of(scores, "single", 0, 1), number_of(scores, "smoothed", 0, 1)
        self.new_scorer = load_classifier(spec["classifier"], self.n_inputs)
        if "direction" in spec and not self.needs_baseline:
            raise InputError("a classifier has a direction but no baseline")
        self.direction = (
            Direction(spec["direction"], self.n_inputs, len(features)) if "direction" in spec else None
        )

    @property
    def needs_baseline(self) -> bool:
        return self.view != views.ABSOLUTE


class WindowScorer:
    """A predictor applied to one wearer's stream."""

    def __init__(self, predictor: Predictor, baseline: Baseline | None) -> None:
        self.predictor = predictor
        self._baseline = baseline
        self._scorer = predictor.new_scorer()
        self._direction = predictor.direction and partial(
            predictor.direction.measure, predictor.direction.new_scorer()
        )

    @classmethod
    def after_rest(cls, predictor: Predictor, rest_features: NDArray[np.float64]) -> Self:
        """`rest_features` is (n_windows, n_features) of the baseline; unused if none is needed."""
        return cls(
            predictor,
            Baseline.of(rest_features, predictor.usual_spread) if predictor.needs_baseline else None,
        )

    def score(self, features: NDArray[np.float64]) -> Score:
        scaled = self.predictor.scaling(views.inputs(self.predictor.view, features, self._baseline))
        novelty = float(scaled @ scaled) / len(scaled)
        if not math.isfinite(novelty):
            raise ModelError("A feature was not a number. Retrain the model, or go back to the previous one.")
        try:
            margin = float(self._scorer(scaled.tolist()))
            direction = None
            if self._direction and self._baseline:
                direction = self._direction(scaled, features - self._baseline.mean)
        except (ArithmeticError, ValueError, TypeError, NameError) as error:
            raise ModelError(f"The classifier failed ({error}). Go back to the previous model.") from None
        if not abs(margin) + abs(direction or 0) <= MAX_MAGNITUDE:
            raise ModelError("The classifier's answer was out of range. Go back to the previous model.")
        return Score(margin, novelty > self.predictor.calibration.max_novelty, direction)
