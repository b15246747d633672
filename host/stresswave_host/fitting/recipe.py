"""What a recipe is: the edge's features, and how the host fits a classifier to them."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Literal, Protocol, Self

import numpy as np
from numpy.typing import NDArray

from stresswave.features.recipes import FeatureSet
from stresswave.model import views
from stresswave.signal import WINDOW_S
from stresswave_host.fitting.augmentation import Augment


@dataclass(frozen=True, eq=False)
class TrainingSet:
    """Scaled inputs, (n, n_inputs), with a value for each row in the other arrays.

    Rows of one segment are together and in time order. `labels` is 1 for stress. `weights` give each
    person's calm and stress an equal share. `folds` splits the rows by person, or by time for few people.
    """

    inputs: NDArray[np.float64]
    labels: NDArray[np.int64]
    weights: NDArray[np.float64]
    segments: NDArray[np.int64]
    folds: NDArray[np.int64]

    def rows(self, keep: NDArray[np.bool_]) -> Self:
        return type(self)(**{name: values[keep] for name, values in vars(self).items()})

    def columns(self, keep: NDArray[np.intp]) -> Self:
        return replace(self, inputs=self.inputs[:, keep])


class Classifier(Protocol):
    """A trained classifier."""

    def margins(self, inputs: NDArray[np.float64]) -> NDArray[np.float64]:
        """Positive for stress, for consecutive windows of one stream."""

    def export(self) -> dict[str, Any]:
        """Its JSON object in a bundle, for `stresswave.model.classifiers`."""


@dataclass(frozen=True)
class Recipe:
    """`select`, if given, returns the input columns to keep. Like `fit` it only ever sees training rows.

    `hop_s` below 2 adds overlapping training windows, and `n_augmented` adds copies of each with random
    gains and noise, or made by `augment`. With `fallbacks` a bundle also has a classifier for the loss of
    each electrode. `fit_across_people`, if given, replaces `fit` for many people with no baseline. `n_folds`
    is how many groups of people are left out in turn for calibration.
    """

    name: str
    features: FeatureSet
    fit: Callable[[TrainingSet], Classifier]
    select: Callable[[TrainingSet], NDArray[np.intp]] | None = None
    baseline_view: str = views.SHIFTED
    scaling: Literal["standard", "minmax"] = "minmax"
    threshold: float = 0.70
    hop_s: float = WINDOW_S
    n_augmented: int = 0
    fallbacks: bool = False
    fit_across_people: Callable[[TrainingSet], Classifier] | None = None
    n_folds: int = 4
    augment: Augment | None = None
