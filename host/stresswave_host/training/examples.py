"""The rows of a corpus as one classifier's training examples."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from stresswave.errors import InputError
from stresswave.features import FeaturePlan
from stresswave.model import views
from stresswave.model.views import Baseline
from stresswave_host.fitting.augmentation import mirrored
from stresswave_host.fitting.export import rounded
from stresswave_host.training.corpus import Corpus
from stresswave_host.training.rests import Rests, tense_baselines

N_FOLDS = 4
MIN_WINDOWS = 4
"""Clean windows that each class needs."""
NO_OVERLAP_FROM_PEOPLE = 8
"""With this many people, overlapping windows double the work and teach nothing more."""

_MANY_PEOPLE = 3
_MIN_SPREAD = 1e-6


@dataclass(frozen=True, eq=False)
class Examples:
    """`inputs` is (n, 1 + n_augmented, n_inputs), before scaling. Other arrays have a value a row.

    `relaxed` is like `inputs`, for calm against a baseline taken at work, by the people in `relaxed_subject`.
    """

    plan: FeaturePlan
    view: str
    usual_spread: NDArray[np.float64]
    inputs: NDArray[np.float64]
    label: NDArray[np.int64]
    subject: NDArray[np.int64]
    segment: NDArray[np.int64]
    t: NDArray[np.float64]
    on_grid: NDArray[np.bool_]
    relaxed: NDArray[np.float64]
    relaxed_subject: NDArray[np.int64]

    @property
    def has_many_people(self) -> bool:
        return len(np.unique(self.subject)) >= _MANY_PEOPLE

    def folds(self, n_by_person: int = N_FOLDS) -> NDArray[np.int64]:
        return make_folds(self.subject, self.label, n_by_person)


def make_folds(subject: NDArray[np.int64], label: NDArray[np.int64], n_by_person: int) -> NDArray[np.int64]:
    """Whole people where enough have both classes. Otherwise each class is cut into stretches of time."""
    people, person = np.unique(subject, return_inverse=True)
    by_person = (person % n_by_person).astype(np.int64)
    if len(people) >= _MANY_PEOPLE and all(len(set(by_person[label == each])) > 1 for each in (0, 1)):
        return by_person
    by_time = np.zeros(len(label), np.int64)
    for each in (0, 1):
        n = int(np.count_nonzero(label == each))
        by_time[label == each] = np.arange(n) * N_FOLDS // n
    return by_time


def equal_shares(subject: NDArray[np.int64], label: NDArray[np.int64]) -> NDArray[np.float64]:
    """Weights that give each class one half, shared equally by the people who have that class."""
    weights = np.zeros(len(label))
    for each in (0, 1):
        people, person, counts = np.unique(subject[label == each], return_inverse=True, return_counts=True)
        weights[label == each] = 0.5 / (len(people) * counts[person])
    return weights


def has_both_classes(corpus: Corpus, rows: NDArray[np.bool_]) -> bool:
    counts = np.bincount(corpus.label[rows & corpus.usable & corpus.on_grid], minlength=2)
    return bool(counts.min() >= MIN_WINDOWS)


def gather(
    corpus: Corpus,
    rows: NDArray[np.bool_],
    view: str = views.ABSOLUTE,
    rests: Rests | None = None,
    *,
    plan: int = 0,
    usual_spread: NDArray[np.float64] | None = None,
) -> Examples:
    """The usable windows among `rows`. A view against the baseline needs `rests`."""
    given, rows = rows, rows & corpus.usable & (rests.after if rests else True)
    if not has_both_classes(corpus, rows):
        raise InputError(
            f"Training needs at least {MIN_WINDOWS} clean windows of calm and of stress. "
            "Add longer recordings, and check their quality with `stresswave inspect`."
        )
    n_people = len(np.unique(corpus.subject[rows]))
    if n_people >= NO_OVERLAP_FROM_PEOPLE:
        rows &= corpus.on_grid
    features, relaxing = corpus.features[plan], np.zeros_like(rows)
    if rests is None:
        inputs, relaxed, usual_spread = features[rows], features[relaxing], np.zeros(0)
    else:
        if usual_spread is None:
            variances = [
                features[rests.rows[each], 0].var(axis=0) for each in np.unique(corpus.sitting[rows])
            ]
            usual_spread = rounded(np.maximum(np.sqrt(np.mean(variances, axis=0)), _MIN_SPREAD))
        tense = tense_baselines(corpus, given)
        relaxing = rows & (corpus.label == 0) & corpus.on_grid & np.isin(corpus.sitting, list(tense))
        inputs, relaxed = (
            _against(baselines, corpus.sitting[chosen], features, chosen, view, usual_spread)
            for baselines, chosen in ((rests.rows, rows), (tense, relaxing))
        )
        if corpus.may_mirror and n_people >= _MANY_PEOPLE:
            for each in (inputs, relaxed):
                each[:, 1:] = mirrored(each[:, 1:], corpus.plans[plan])
    label, subject, segment = (column[rows] for column in (corpus.label, corpus.subject, corpus.segment))
    return Examples(
        corpus.plans[plan],
        view,
        usual_spread,
        inputs,
        label,
        subject,
        segment,
        corpus.t[rows],
        corpus.on_grid[rows],
        relaxed,
        corpus.subject[relaxing],
    )


def _against(
    baselines: Mapping[int, NDArray[np.intp]],
    sitting: NDArray[np.int64],
    features: NDArray[np.float64],
    rows: NDArray[np.bool_],
    view: str,
    usual_spread: NDArray[np.float64],
) -> NDArray[np.float64]:
    """The inputs of `rows`, each against the baseline of its `sitting`."""
    chosen = features[rows]
    inputs = np.empty((*chosen.shape[:2], chosen.shape[2] * views.INPUTS_PER_FEATURE[view]))
    for each in np.unique(sitting).tolist():
        baseline = Baseline.of(features[baselines[each], 0], usual_spread)
        inputs[sitting == each] = views.inputs(view, chosen[sitting == each], baseline)
    return inputs
