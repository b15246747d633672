"""Fits the classifier that tells a change towards stress from any other."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from stresswave.features import FeaturePlan
from stresswave.model.direction import Direction
from stresswave.model.views import Scaling
from stresswave_host.fitting.export import check_agreement, rounded
from stresswave_host.fitting.recipe import DirectionRecipe, TrainingSet
from stresswave_host.training.examples import Examples

_MIN_GAP = 0.25
"""The threshold stays this far above the margin at rest, even if training found no direction."""
_MAX_IMBALANCE = 2.1
_N_CHECKED = 100


def direction_inputs(recipe: DirectionRecipe, examples: Examples) -> NDArray[np.intp]:
    """The signed inputs that it sees. A personal model may learn its wearer's direction from any feature."""
    used = np.flatnonzero([recipe.uses(feature) for feature in examples.plan.features])
    return used if examples.has_many_people and len(used) else np.arange(len(examples.plan.features))


def with_relaxing(
    data: TrainingSet, examples: Examples, scaling: Scaling, inputs: NDArray[np.intp]
) -> TrainingSet:
    """The columns `inputs` of `data`, with relaxing added as calm. It weighs as much as rest or stress."""
    n_copies = examples.relaxed.shape[1]
    _, person, counts = np.unique(examples.relaxed_subject, return_inverse=True, return_counts=True)
    calm = np.zeros(len(person) * n_copies, np.int64)
    return TrainingSet(
        inputs=np.vstack([data.inputs[:, inputs], *scaling(examples.relaxed)[..., inputs].swapaxes(0, 1)]),
        labels=np.concatenate([data.labels, calm]),
        weights=np.concatenate([data.weights, np.tile(0.5 / (len(counts) * counts[person]), n_copies)]),
        segments=np.concatenate([data.segments, calm - 1]),
        folds=np.concatenate([data.folds, calm]),
    )


def fit_direction(
    recipe: DirectionRecipe, examples: Examples, data: TrainingSet, scaling: Scaling
) -> dict[str, Any]:
    """The direction's JSON object."""
    inputs = direction_inputs(recipe, examples)
    classifier = recipe.fit(with_relaxing(data, examples, scaling, inputs))
    data = data.columns(inputs)
    rest = float(np.median(classifier.margins(data.inputs[data.labels == 0])))
    spec = {
        "inputs": inputs.tolist(),
        "powers": _powers(examples.plan) if examples.has_many_people else [],
        "max_imbalance": _MAX_IMBALANCE,
        "rest": float(rounded(min(rest, recipe.threshold - _MIN_GAP))),
        "threshold": recipe.threshold,
        "classifier": classifier.export(),
    }
    checked = data.inputs[:: max(1, len(data.inputs) // _N_CHECKED)]
    exported = Direction(spec, len(scaling.gain), len(examples.plan.features))
    check_agreement(exported.new_scorer(), checked, classifier.margins(checked))
    return spec


def _powers(plan: FeaturePlan) -> list[list[int]]:
    rows = [
        [
            i
            for i, each in enumerate(plan.features)
            if each.channels == (name,) and each.measure.startswith("log_power_")
        ]
        for name in plan.channels
    ]
    return rows if len(rows) > 1 and all(rows) else []
