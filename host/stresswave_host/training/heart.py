"""Fits the heart's part of a bundle. It is fitted apart from the EEG's, so it can join any model."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stresswave.decision.heart_rates import resting_bpm
from stresswave.model.heart import HeartPart, scaled_change
from stresswave_host.fitting.calibration import platt, running_means
from stresswave_host.fitting.export import ExportedEstimator, check_agreement, rounded
from stresswave_host.fitting.linear import fit_logistic
from stresswave_host.fitting.recipe import TrainingSet
from stresswave_host.training.corpus import Corpus
from stresswave_host.training.examples import MIN_WINDOWS, equal_shares, make_folds

TOO_LITTLE = (
    f"The heart's part needs a baseline, and then {MIN_WINDOWS} windows of calm and of stress, all with a "
    "steady heart rate. Add longer recordings, or leave --heart out."
)

_MAX_CHANGE = 0.15
"""About 11 beats a minute. Beyond that, a faster pulse says no more about stress."""
_PENALTY = 0.001
_N_FOLDS = 6


def resting_rates(corpus: Corpus, baselines: Mapping[int, NDArray[np.intp]]) -> NDArray[np.float64]:
    """For each row, the resting rate of its sitting's baseline, or NaN."""
    rates = np.full(int(corpus.sitting.max()) + 1, np.nan)
    if corpus.bpm is not None:
        for sitting, rows in baselines.items():
            known = corpus.bpm[rows][~np.isnan(corpus.bpm[rows])]
            rates[sitting] = resting_bpm(known.tolist(), len(rows)) or np.nan
    return rates[corpus.sitting]


def fit_heart(corpus: Corpus, rows: NDArray[np.bool_], rest_bpm: NDArray[np.float64]) -> HeartPart | None:
    """From `rows` and nothing else. None if too few of them have a rate and a resting rate."""
    if corpus.bpm is None:
        return None
    rows = rows & corpus.on_grid & ~np.isnan(corpus.bpm + rest_bpm)
    label, subject = corpus.label[rows], corpus.subject[rows]
    if np.bincount(label, minlength=2).min() < MIN_WINDOWS:
        return None
    rates = zip(corpus.bpm[rows].tolist(), rest_bpm[rows].tolist(), strict=True)
    data = TrainingSet(
        inputs=np.array([[scaled_change(bpm, rest, _MAX_CHANGE)] for bpm, rest in rates]),
        labels=label,
        weights=equal_shares(subject, label),
        segments=corpus.segment[rows],
        folds=make_folds(subject, label, _N_FOLDS),
    )
    margins = np.zeros(len(label))
    for fold in np.unique(data.folds):
        held_out = data.folds == fold
        margins[held_out] = _fit(data.rows(~held_out)).margins(data.inputs[held_out])
    slope, offset = rounded(platt(margins, label, data.weights)).tolist()
    classifier = _fit(data)
    part = HeartPart(
        {
            "max_change": _MAX_CHANGE,
            "calibration": {"slope": slope, "offset": offset},
            "validation": _validation(data, [margins, running_means(margins, data.segments, corpus.t[rows])]),
            "classifier": classifier.export(),
        }
    )
    check_agreement(part.new_scorer(), data.inputs, classifier.margins(data.inputs))
    return part


def _fit(data: TrainingSet) -> ExportedEstimator:
    """Where the pulse did not rise under stress, the classifier says nothing, rather than the opposite."""
    classifier = fit_logistic(data, _PENALTY)
    if classifier.estimator.coef_[0, 0] > 0:
        return classifier
    return fit_logistic(replace(data, inputs=np.zeros_like(data.inputs)), _PENALTY)


def _validation(data: TrainingSet, margins: Sequence[NDArray[np.float64]]) -> dict[str, Any]:
    single, smoothed = (np.average((each > 0) == data.labels, weights=data.weights) for each in margins)
    return {"single": round(float(single), 3), "smoothed": round(float(smoothed), 3)}
