"""Logistic regression, from nothing or starting from another model's weights."""

import numpy as np
from numpy.typing import NDArray
from sklearn.linear_model import LogisticRegression

from stresswave_host.fitting.export import ExportedEstimator, rounded
from stresswave_host.fitting.recipe import TrainingSet

PENALTY = 0.04
"""Ridge strength against the mean loss. Windows of one person are far from independent, so it is strong."""

_PRIOR_SCALE = 3.0


def fit_logistic(data: TrainingSet, penalty: float = PENALTY) -> ExportedEstimator:
    estimator = _fit(data.inputs, data, penalty)
    return _exportable(estimator, estimator.coef_[0])


def fit_from_prior(data: TrainingSet, prior: NDArray[np.float64]) -> ExportedEstimator:
    """Weights that are a multiple of `prior`, which costs little, plus a correction, which is penalised."""
    direction = _PRIOR_SCALE * prior / np.linalg.norm(prior)
    estimator = _fit(np.column_stack([data.inputs, data.inputs @ direction]), data, PENALTY)
    estimator.n_features_in_ = len(prior)
    return _exportable(estimator, estimator.coef_[0, :-1] + estimator.coef_[0, -1] * direction)


def _fit(inputs: NDArray[np.float64], data: TrainingSet, penalty: float) -> LogisticRegression:
    estimator = LogisticRegression(C=1 / penalty, max_iter=500)
    return estimator.fit(inputs, data.labels, sample_weight=data.weights / data.weights.sum())


def _exportable(estimator: LogisticRegression, weights: NDArray[np.float64]) -> ExportedEstimator:
    estimator.coef_, estimator.intercept_ = rounded(weights)[None], rounded(estimator.intercept_)
    return ExportedEstimator(estimator)
