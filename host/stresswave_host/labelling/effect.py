"""Whether an EEG model gains from cleaned training labels. The labels that it is scored on stay as given."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stresswave.errors import InputError
from stresswave.model import views
from stresswave.model.predictor import Predictor
from stresswave.signal import WINDOW_S
from stresswave_host.evaluation.metrics import recalls
from stresswave_host.evaluation.predictions import predict
from stresswave_host.evaluation.protocols import make_folds
from stresswave_host.labelling.features import FEATURES
from stresswave_host.labelling.scores import bootstrap_interval
from stresswave_host.labelling.stages import Verdict, judge
from stresswave_host.labelling.traces import Values
from stresswave_host.labelling.trials import Trial
from stresswave_host.parallel import run_all
from stresswave_host.training.corpus import Corpus
from stresswave_host.training.examples import gather
from stresswave_host.training.predictors import fit_predictor
from stresswave_host.training.recipes import Recipe
from stresswave_host.training.rests import Rests, find_rests

CONDITIONS = {
    "as_given": "all trials",
    "cleaned": "the kept trials",
    "random": "as many trials, picked at random",
}

_PARALLEL_FROM_PEOPLE = 8

_Rows = NDArray[np.bool_]


def cleaning_effect(
    corpus: Corpus,
    recipe: Recipe,
    protocol: str,
    verdicts: Sequence[Verdict],
    *,
    signals: Sequence[str] = tuple(FEATURES),
) -> dict[str, Any]:
    """The balanced accuracy on single windows after training on each of `CONDITIONS`.

    The cleaning is done anew in each fold, so that the person scored has no part in it.
    """
    if len(corpus.subjects) < 2:
        raise InputError("The comparison trains on other people, and the manifest has only one. Add more.")
    rests = find_rests(corpus) if protocol == "baseline" else None
    if rests and not (rests.after & (corpus.label == 0)).any():
        raise InputError("Nobody has clean calm left to score after a baseline of 60 s. Use --compare new.")
    scored = rests.after if rests else np.ones(len(corpus.t), np.bool_)
    folds = [fold for fold in make_folds(protocol, corpus) if (fold.test & scored).any()]
    jobs = [(corpus, recipe, rests, fold.train, verdicts, signals, seed) for seed, fold in enumerate(folds)]
    specs = run_all(_fit_fold, jobs, f"Comparing ({protocol})", parallel=len(folds) >= _PARALLEL_FROM_PEOPLE)

    of_people: dict[str, Values] = {}
    for condition in CONDITIONS:
        tests = [
            (Predictor(spec[condition]), fold.test & scored) for spec, fold in zip(specs, folds, strict=True)
        ]
        predictions = predict(corpus, tests, rests)
        both = recalls(predictions, predictions.p_window).mean(axis=1)
        of_people[condition] = both[~np.isnan(both)]
    gain = of_people["cleaned"] - of_people["as_given"]
    if not len(gain):
        raise InputError("Nobody has both calm and stress left to score. Add longer recordings of both.")
    return {
        "protocol": protocol,
        "recipe": recipe.name,
        "balanced_accuracy": {name: round(float(own.mean()), 4) for name, own in of_people.items()},
        "gain": round(float(gain.mean()), 4),
        "interval": bootstrap_interval(gain),
    }


def windows_outside(corpus: Corpus, trials: Sequence[Trial]) -> _Rows:
    """The windows that share no time with any of `trials`."""
    outside = np.ones(len(corpus.t), np.bool_)
    for trial in trials:
        own = corpus.segment == corpus.segments.index(trial.segment)
        outside &= ~(own & (corpus.t > trial.start_s) & (corpus.t - WINDOW_S < trial.end_s))
    return outside


def _fit_fold(
    corpus: Corpus,
    recipe: Recipe,
    rests: Rests | None,
    train: _Rows,
    verdicts: Sequence[Verdict],
    signals: Sequence[str],
    seed: int,
) -> dict[str, dict[str, Any]]:
    people = {corpus.subjects[index] for index in np.unique(corpus.subject[train])}
    theirs = [verdict for verdict in verdicts if verdict.trial.segment.subject in people]
    trials = [verdict.trial for verdict in theirs]
    anew = judge(
        trials,
        ratings=[each.rating for each in theirs],
        choices=[each.choice for each in theirs],
        signals=signals,
    )
    dropped = [verdict.trial for verdict in anew.verdicts if verdict.drop]
    left_out = {"as_given": [], "cleaned": dropped, "random": _as_many(dropped, trials, seed)}
    view = recipe.baseline_view if rests else views.ABSOLUTE
    return {
        condition: fit_predictor(
            recipe, gather(corpus, train & windows_outside(corpus, without), view, rests)
        )
        for condition, without in left_out.items()
    }


def _as_many(dropped: Sequence[Trial], trials: Sequence[Trial], seed: int) -> list[Trial]:
    """Random trials, with as many of each class as `dropped` has."""
    shuffled = [trials[index] for index in np.random.default_rng(seed).permutation(len(trials))]
    picked: list[Trial] = []
    for label in ("calm", "stress"):
        n_dropped = sum(trial.segment.label == label for trial in dropped)
        picked += [trial for trial in shuffled if trial.segment.label == label][:n_dropped]
    return picked
