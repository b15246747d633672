"""What a recipe is: the edge's features, and how the host fits a classifier to them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal, Protocol, Self

import numpy as np
from numpy.typing import NDArray

from stresswave.features import Feature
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
class DirectionRecipe:
    """How to fit the classifier that tells a change towards stress from any other.

    Across people it sees only the features that `uses` accepts. Its margin must pass `threshold`.
    """

    uses: Callable[[Feature], bool]
    fit: Callable[[TrainingSet], Classifier]
    threshold: float


@dataclass(frozen=True)
class Recipe:
    """`select`, if given, returns the input columns to keep. Like `fit` it only ever sees training rows.

    `hop_s` below 2 adds overlapping training windows, and `n_augmented` adds copies of each with random
    gains and noise, or made by `augment`. With `fallbacks` a bundle also has a classifier for the loss of
    each electrode. `fit_across_people` replaces `fit` for many people, in the views that it has. `n_folds`
    is how many groups of people are left out in turn for calibration. `emphasis` scales a feature's inputs,
    so that a penalty holds back those with less. `direction` is for the classifiers that have a baseline.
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
    fit_across_people: Mapping[str, Callable[[TrainingSet], Classifier]] = field(default_factory=dict)
    n_folds: int = 4
    augment: Augment | None = None
    emphasis: Callable[[Feature], float] | None = None
    direction: DirectionRecipe | None = None
