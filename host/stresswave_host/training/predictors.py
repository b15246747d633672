"""Fits one classifier of a bundle: scaling, selection, calibration and export."""

from dataclasses import asdict, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stresswave.errors import InputError
from stresswave.model import views
from stresswave.model.predictor import MAX_INPUTS, Calibration, Predictor
from stresswave.model.views import Scaling
from stresswave_host.fitting.calibration import platt, running_means
from stresswave_host.fitting.export import check_agreement, rounded
from stresswave_host.training.direction import fit_direction
from stresswave_host.training.examples import N_FOLDS, Examples, equal_shares
from stresswave_host.training.recipes import Recipe, TrainingSet

_SCALING_LIMIT = 4.0
_MIN_NOVELTY = 4.0
_FAMILIAR_SHARE = 0.97
_N_CHECKED = 300


def fit_predictor(recipe: Recipe, examples: Examples, scaling: Scaling | None = None) -> dict[str, Any]:
    """A head's JSON object. Nothing but `examples` has any influence on it."""
    if examples.has_many_people:
        recipe = replace(recipe, fit=recipe.fit_across_people.get(examples.view, recipe.fit))
    scaling = scaling or _emphasised(recipe, examples, fit_scaling(recipe, examples.inputs[:, 0]))
    data = training_set(examples, scaling, recipe.n_folds)
    kept = _kept_features(recipe, data, len(examples.plan.features))
    n_each = views.INPUTS_PER_FEATURE[examples.view]
    columns = np.concatenate([kept + part * len(examples.plan.features) for part in range(n_each)])
    if len(columns) > MAX_INPUTS:
        raise InputError(
            f"That makes {len(columns)} inputs, and the limit is {MAX_INPUTS}. Use fewer --channels."
        )
    data = data if recipe.select is None else data.columns(columns)
    calibration, validation = _validate(recipe, examples, data)
    classifier = recipe.fit(data)
    features = [examples.plan.features[index] for index in kept]
    spec = {
        "view": examples.view,
        "channels": list(examples.plan.channels),
        "features": [[feature.family, feature.measure, *feature.channels] for feature in features],
        "usual_spread": examples.usual_spread[kept].tolist() if len(examples.usual_spread) else [],
        "scaling": {
            "centre": scaling.centre[columns].tolist(),
            "gain": scaling.gain[columns].tolist(),
            "limit": scaling.limit,
        },
        "calibration": asdict(calibration),
        "validation": validation,
        "classifier": classifier.export(),
    }
    if recipe.direction and examples.view != views.ABSOLUTE and recipe.select is None:
        spec["direction"] = fit_direction(recipe.direction, examples, data, scaling)
    checked = data.inputs[:: max(1, len(data.inputs) // _N_CHECKED)]
    check_agreement(Predictor(spec).new_scorer(), checked, classifier.margins(checked))
    return spec


def fit_scaling(recipe: Recipe, inputs: NDArray[np.float64]) -> Scaling:
    if recipe.scaling == "minmax":
        centre, width = (inputs.max(axis=0) + inputs.min(axis=0)) / 2, np.ptp(inputs, axis=0) / 2
    else:
        centre, width = inputs.mean(axis=0), inputs.std(axis=0)
    varies = width > 1e-9 * np.abs(centre)
    gain = np.divide(1, width, out=np.zeros_like(width), where=varies)
    # The centre is not rounded: Petrosian's dimension, for one, varies only in its fourth digit.
    return Scaling(centre.astype(np.float32).astype(np.float64), rounded(gain), _SCALING_LIMIT)


def _emphasised(recipe: Recipe, examples: Examples, scaling: Scaling) -> Scaling:
    if recipe.emphasis is None:
        return scaling
    factors = [recipe.emphasis(feature) for feature in examples.plan.features]
    return replace(
        scaling, gain=rounded(scaling.gain * np.tile(factors, views.INPUTS_PER_FEATURE[examples.view]))
    )


def training_set(examples: Examples, scaling: Scaling, n_folds: int = N_FOLDS) -> TrainingSet:
    """The real windows come first, then each augmented copy of them."""
    n_copies = examples.inputs.shape[1]
    n_segments = int(examples.segment.max()) + 1
    return TrainingSet(
        inputs=scaling(np.concatenate(examples.inputs.swapaxes(0, 1))),
        labels=np.tile(examples.label, n_copies),
        weights=np.tile(equal_shares(examples.subject, examples.label), n_copies),
        segments=np.concatenate([examples.segment + copy * n_segments for copy in range(n_copies)]),
        folds=np.tile(examples.folds(n_folds), n_copies),
    )


def _kept_features(recipe: Recipe, data: TrainingSet, n_features: int) -> NDArray[np.intp]:
    if recipe.select is None:
        return np.arange(n_features)
    return np.unique(recipe.select(data) % n_features)


def _max_novelty(examples: Examples, inputs: NDArray[np.float64]) -> float:
    """With no baseline, another amplifier or reference can pass for stress, so that limit is the tighter."""
    novelty = np.mean(inputs**2, axis=1)
    if examples.view == views.ABSOLUTE and examples.has_many_people:
        return round(float(np.quantile(novelty, _FAMILIAR_SHARE)), 3)
    return round(max(_MIN_NOVELTY, float(np.quantile(novelty, 0.995))), 3)


def _validate(recipe: Recipe, examples: Examples, data: TrainingSet) -> tuple[Calibration, dict[str, Any]]:
    """Cross-validate inside the training data, to learn what a margin is worth on a new person."""
    real = data.rows(np.pad(examples.on_grid, (0, len(data.labels) - len(examples.t))))
    real = replace(real, weights=equal_shares(examples.subject[examples.on_grid], real.labels))
    margins = np.zeros(len(real.labels))
    for fold in np.unique(real.folds):
        classifier = recipe.fit(data.rows(data.folds != fold))
        for segment in np.unique(real.segments[real.folds == fold]):
            rows = (real.folds == fold) & (real.segments == segment)
            margins[rows] = classifier.margins(real.inputs[rows])
    means = running_means(margins, real.segments, examples.t[examples.on_grid])
    own, smoothed = (rounded(platt(each, real.labels, real.weights)).tolist() for each in (margins, means))
    max_novelty = _max_novelty(examples, real.inputs)
    calibration = Calibration(own[0], own[1], smoothed[0], smoothed[1], recipe.threshold, max_novelty)
    accuracies = [np.average((each > 0) == real.labels, weights=real.weights) for each in (margins, means)]
    return calibration, {"single": round(float(accuracies[0]), 3), "smoothed": round(float(accuracies[1]), 3)}
