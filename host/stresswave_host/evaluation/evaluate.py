"""Trains in each fold of a protocol and scores the rest, or scores a finished model."""

import logging
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from stresswave.errors import InputError
from stresswave.model import Model, views
from stresswave.model.predictor import Predictor
from stresswave_host.datasets.manifest import Segment
from stresswave_host.evaluation.checks import drifting, faster, relaxing
from stresswave_host.evaluation.heart import HeartTest, alone, fit_fold, heart_odds
from stresswave_host.evaluation.metrics import alarms, summarise
from stresswave_host.evaluation.predictions import Predictions, predict
from stresswave_host.evaluation.protocols import MAX_FOLDS, WITH_BASELINE, Fold, make_folds
from stresswave_host.parallel import run_all
from stresswave_host.training.corpus import Corpus, check_both_classes, load_corpus
from stresswave_host.training.examples import MIN_WINDOWS, NO_OVERLAP_FROM_PEOPLE, gather, has_both_classes
from stresswave_host.training.extraction import Extraction
from stresswave_host.training.heart import resting_rates
from stresswave_host.training.predictors import fit_predictor
from stresswave_host.training.recipes import Recipe
from stresswave_host.training.rests import Rests, find_rests
from stresswave_host.training.train import PARALLEL_FROM_ROWS

_log = logging.getLogger(__name__)

_COMPARED = (
    "balanced_accuracy",
    "balanced_accuracy_smoothed",
    "coverage",
    "stress_found",
    "false_alarms",
    "relaxing_false_alarms",
    "relaxing_above_half",
    "drift_false_alarms",
)
_ENOUGH = f"{MIN_WINDOWS} clean windows of calm and of stress"


@dataclass(frozen=True, eq=False)
class Evaluation:
    """`tests` pairs each fold's exported classifier with the rows that it scored. `hearts` goes with it."""

    protocol: str
    recipe: str
    tests: list[tuple[Predictor, NDArray[np.bool_]]]
    rests: Rests | None
    predictions: Predictions
    baseline_s: float
    hearts: Sequence[HeartTest] = ()

    def summary(self, *, checks: bool = True) -> dict[str, Any]:
        """`checks` adds those for relaxing and drift, which score the calm twice more."""
        return {
            "protocol": self.protocol,
            "recipe": self.recipe,
            "channels": list(self.predictions.corpus.channels),
            "leaks": self.protocol == "shuffled",
            **summarise(self.predictions),
            **(self._checks() if checks else {}),
            **({"heart": self._heart(checks)} if self.hearts else {}),
        }

    def eeg_alone(self) -> Self:
        """The same windows, scored without the heart."""
        corpus, rejected = self.predictions.corpus, np.zeros(len(self.predictions.corpus.t), np.bool_)
        rejected[self.predictions.rows] = True
        return replace(
            self, predictions=predict(corpus, self.tests, self.rests, rejected=rejected), hearts=()
        )

    def _heart(self, checks: bool) -> dict[str, Any]:
        corpus = self.predictions.corpus
        odds, eeg = heart_odds(corpus, self.hearts), self.eeg_alone().summary(checks=checks)
        voted = ~np.isnan(odds[self.predictions.rows] + self.predictions.p_stress)
        return {
            "sensor": corpus.heart,
            "voted": round(float(voted.mean()), 4),
            "eeg_alone": {key: eeg[key] for key in _COMPARED if key in eeg},
            "heart_alone": alone(self.predictions, odds),
            **alarms(
                "faster",
                faster(corpus, self.tests, self.rests, self.hearts) if checks and voted.any() else None,
            ),
        }

    def _checks(self) -> dict[str, float | None]:
        corpus = self.predictions.corpus
        has_baseline = self.rests is not None and self.tests[0][0].needs_baseline
        return {
            **alarms(
                "relaxing",
                relaxing(corpus, self.tests, self.baseline_s, self.hearts) if has_baseline else None,
            ),
            **alarms("drift", drifting(corpus, self.tests, self.rests, self.hearts)),
        }


def evaluate(
    corpus: Corpus,
    recipe: Recipe,
    protocol: str,
    *,
    baseline_s: float = 60.0,
    shuffle_labels: bool = False,
    max_folds: int = MAX_FOLDS,
) -> Evaluation:
    """`shuffle_labels` deals each person's labels out at random: a control that must score at chance."""
    folds = make_folds(protocol, corpus, max_folds=max_folds)
    rests = _rests(corpus, baseline_s, shorten=protocol != "baseline") if protocol in WITH_BASELINE else None
    if shuffle_labels:
        corpus = _with_shuffled_labels(corpus)
    folds, rejected = _runnable(protocol, corpus, folds, rests)
    jobs = [(recipe, corpus, fold.train, rests) for fold in folds]
    heavy = sum(int(fold.train.sum()) for fold in folds) >= 4 * PARALLEL_FROM_ROWS
    specs = run_all(_fit_fold, jobs, f"Evaluating ({protocol})", parallel=heavy)
    tests = [
        (Predictor(spec), fold.test & (rests.after if rests else True))
        for spec, fold in zip(specs, folds, strict=True)
    ]
    hearts = [fit_fold(corpus, fold.train, fold.test, rests, baseline_s) for fold in folds if corpus.heart]
    return _scored(protocol, recipe.name, corpus, tests, rests, rejected, baseline_s, hearts)


def trains_on_overlaps(corpus: Corpus, protocol: str, baseline_s: float) -> bool:
    """Whether some fold has so few people with clean windows that it would train on overlapping ones."""
    rows = corpus.usable
    if protocol in WITH_BASELINE:
        rows = rows & find_rests(corpus, baseline_s, shorten=protocol != "baseline").after
    n_people = (len(np.unique(corpus.subject[rows & fold.train])) for fold in make_folds(protocol, corpus))
    return min(n_people) < NO_OVERLAP_FROM_PEOPLE


def evaluate_model(
    model: Model,
    segments: Sequence[Segment],
    *,
    baseline_s: float = 60.0,
    scored: Collection[Segment] | None = None,
    channels: Sequence[str] | None = None,
    sfreq: float | None = None,
    unit: str | None = None,
    drift: bool = False,
    heart: str | None = None,
) -> Evaluation:
    """Score a finished model on `scored`, or on all of `segments`, from which the baselines come.

    With `baseline_s` 0 its no-baseline classifier is scored. The caller keeps its training data out.
    `drift` prepares the check for drifting gains. With `heart`, that sensor votes if the model has a part.
    """
    check_both_classes(segments)
    predictor = next(
        (predictor for predictor in model.heads if predictor.needs_baseline == bool(baseline_s)),
        model.heads[0],
    )
    given = None if channels is None else tuple(channels)
    corpus = load_corpus(
        segments,
        Extraction(
            model.signal,
            (predictor.plan,),
            read_channels=given,
            sfreq=sfreq,
            unit=unit,
            drift=drift,
            heart=heart,
        ),
    )
    rests = _rests(corpus, baseline_s) if baseline_s or predictor.needs_baseline else None
    chosen = np.array([scored is None or segment in scored for segment in segments])[corpus.segment]
    tests = [(predictor, chosen & (rests.after if rests else True))]
    rejected = chosen & (rests.stranded if rests else False)
    rest_bpm = resting_rates(corpus, rests.rows if rests else {})
    hearts = [HeartTest(model.heart, tests[0][1], rest_bpm)] if heart else []
    return _scored(
        "baseline" if rests else "new",
        f"model {model.id}",
        corpus,
        tests,
        rests,
        rejected,
        baseline_s,
        hearts,
    )


def _runnable(
    protocol: str, corpus: Corpus, folds: list[Fold], rests: Rests | None
) -> tuple[list[Fold], NDArray[np.bool_]]:
    """The folds that can be trained and scored, and the windows of the others that only bad signal lost.

    Those count as rejected, or else the worst recordings would raise the score by dropping out of it.
    """
    with_rest = rests.after if rests else np.ones(len(corpus.t), np.bool_)
    rejected = rests.stranded.copy() if rests else ~with_rest
    if_clean, runnable = replace(corpus, usable=np.ones_like(corpus.usable)), []
    for fold in folds:
        if not (fold.test & with_rest).any():
            continue
        if has_both_classes(corpus, fold.train & with_rest):
            runnable.append(fold)
        elif protocol not in ("personal", "sitting"):
            raise InputError(_too_little(protocol, corpus, fold))
        elif has_both_classes(if_clean, fold.train & with_rest):
            rejected |= fold.test & with_rest
    if not runnable:
        where = (
            "another sitting, after its baseline"
            if protocol == "sitting"
            else "the first halves of their recordings"
        )
        raise InputError(f"Nobody has {_ENOUGH} in {where}. Add longer ones of both, or use --protocol new.")
    return runnable, rejected


def _too_little(protocol: str, corpus: Corpus, fold: Fold) -> str:
    if protocol == "shuffled":
        return f"Each fold needs {_ENOUGH} to train on. Add longer recordings."
    names = ", ".join(corpus.subjects[index] for index in np.unique(corpus.subject[fold.test]))
    if protocol == "dataset":
        name = corpus.sets[corpus.subject[fold.test][0]]
        return f"To score {name}, the other sets need {_ENOUGH} after a baseline. Add a set that has both."
    when = " after a baseline" if protocol == "baseline" else ""
    return (
        f"To score {names}, the other people need {_ENOUGH}{when}, and have fewer. "
        "Add people who have both, or use another --protocol."
    )


def _fit_fold(recipe: Recipe, corpus: Corpus, rows: NDArray[np.bool_], rests: Rests | None) -> dict[str, Any]:
    return fit_predictor(
        recipe, gather(corpus, rows, recipe.baseline_view if rests else views.ABSOLUTE, rests)
    )


def _with_shuffled_labels(corpus: Corpus) -> Corpus:
    label, random = corpus.label.copy(), np.random.default_rng(0)
    for subject in np.unique(corpus.subject):
        label[corpus.subject == subject] = random.permutation(label[corpus.subject == subject])
    return replace(corpus, label=label, drifted=None)


def _rests(corpus: Corpus, baseline_s: float, *, shorten: bool = False) -> Rests:
    rests = find_rests(corpus, baseline_s, shorten=shorten)
    if not (rests.after & (corpus.label == 0)).any():
        raise InputError(
            f"Nobody has clean calm left to score after a baseline of {baseline_s:g} s. "
            "Lower --baseline-seconds, or use --protocol new."
        )
    return rests


def _scored(
    protocol: str,
    name: str,
    corpus: Corpus,
    tests: list[tuple[Predictor, NDArray[np.bool_]]],
    rests: Rests | None,
    rejected: NDArray[np.bool_],
    baseline_s: float,
    hearts: Sequence[HeartTest],
) -> Evaluation:
    predictions = predict(corpus, tests, rests, rejected=rejected, heart=heart_odds(corpus, hearts))
    if len(set(predictions.label)) < 2:
        raise InputError("The windows left to score are all of one class. Add longer recordings of both.")
    if left_out := sorted(set(range(len(corpus.subjects))) - set(predictions.subject.tolist())):
        names = ", ".join(corpus.subjects[index] for index in left_out)
        _log.warning("Not scored, for lack of the calm or stress that %s needs: %s", protocol, names)
    return Evaluation(protocol, name, tests, rests, predictions, baseline_s, hearts)
