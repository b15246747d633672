"""Which features matter: the accuracy lost on held-out windows when a group of them is shuffled."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from stresswave.features import Feature
from stresswave.progress import track
from stresswave_host.evaluation.evaluate import Evaluation
from stresswave_host.evaluation.metrics import balanced_accuracy
from stresswave_host.evaluation.predictions import predict

_MAX_MEASURES = 20


def importances(evaluation: Evaluation) -> dict[str, float]:
    """Group -> lost single-window accuracy, for each measure (or family, if there are many) and channel."""
    corpus = evaluation.predictions.corpus
    rows = evaluation.predictions.rows[corpus.usable[evaluation.predictions.rows]]
    order, random = rows.copy(), np.random.default_rng(0)
    for subject in np.unique(corpus.subject[rows]):
        own = corpus.subject[rows] == subject
        order[own] = random.permutation(rows[own])

    def accuracy(features: NDArray[np.float64]) -> float:
        predictions = predict(replace(corpus, features=(features,)), evaluation.tests, evaluation.rests)
        return balanced_accuracy(predictions, predictions.p_window)

    intact = accuracy(corpus.features[0])
    groups, losses = _groups(corpus.plans[0].features), {}
    for name, columns in track(groups.items(), "Ranking features", len(groups)):
        features = corpus.features[0][:, :1].copy()
        features[rows[:, None], 0, columns] = features[order[:, None], 0, columns]
        losses[name] = intact - accuracy(features)
    return losses


def _groups(features: tuple[Feature, ...]) -> dict[str, list[int]]:
    by_measure = len({feature.measure for feature in features}) <= _MAX_MEASURES
    groups: dict[str, list[int]] = {}
    for column, feature in enumerate(features):
        kind = feature.measure if by_measure else feature.family
        for name in (kind, *(f"channel {channel}" for channel in feature.channels)):
            groups.setdefault(name, []).append(column)
    return groups
