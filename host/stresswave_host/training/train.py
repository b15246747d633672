"""Trains all the classifiers of a bundle, and packs them with a model card."""

import logging
from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any

import numpy as np

from stresswave.errors import InputError
from stresswave.model import Model, model_from_bytes, views
from stresswave.model.bundle import pack
from stresswave.model.heart import HeartPart
from stresswave.model.predictor import Predictor
from stresswave.sources.file.heart import AS_RECORDED
from stresswave_host.datasets.manifest import Segment
from stresswave_host.parallel import run_all
from stresswave_host.training.corpus import Corpus, corpus_for
from stresswave_host.training.examples import gather, has_both_classes
from stresswave_host.training.heart import TOO_LITTLE, fit_heart, resting_rates
from stresswave_host.training.predictors import fit_predictor
from stresswave_host.training.recipes import Recipe, get_recipe
from stresswave_host.training.rests import Rests, find_rests

_log = logging.getLogger(__name__)

PARALLEL_FROM_ROWS = 3000


def train_model(
    segments: Sequence[Segment],
    recipe: str | Recipe = "default",
    *,
    channels: Sequence[str] | None = None,
    sfreq: float | None = None,
    unit: str | None = None,
    card: Mapping[str, Any] | None = None,
    heart: str | None = None,
) -> Model:
    """A model from a manifest's segments. `card` adds to its card. `heart` names a sensor to train on."""
    recipe = get_recipe(recipe) if isinstance(recipe, str) else recipe
    corpus = corpus_for(
        segments, recipe, channels=channels, sfreq=sfreq, unit=unit, fallbacks=True, heart=heart
    )
    return train_on(corpus, recipe, card=card)


def train_on(corpus: Corpus, recipe: Recipe, *, card: Mapping[str, Any] | None = None) -> Model:
    rests = training_rests(corpus)
    heart = train_heart(corpus, rests)
    kinds = [(recipe.baseline_view, rests)] if rests else []
    jobs = [
        (recipe, corpus, view, their_rests, plan)
        for view, their_rests in [*kinds, (views.ABSOLUTE, None)]
        for plan in range(len(corpus.plans))
    ]
    specs = run_all(_fit, jobs, "Training", parallel=len(corpus.t) >= PARALLEL_FROM_ROWS)
    return assemble(corpus, specs, {"recipe": recipe.name, **(card or {})}, heart)


def train_heart(corpus: Corpus, rests: Rests | None) -> HeartPart | None:
    """None for a corpus with no heart. Too little of a sensor that was named is an error."""
    part = fit_heart(corpus, rests.after, resting_rates(corpus, rests.rows)) if rests else None
    if part is None and corpus.heart not in (None, AS_RECORDED):
        raise InputError(TOO_LITTLE)
    return part


def _fit(recipe: Recipe, corpus: Corpus, view: str, rests: Rests | None, plan: int) -> dict[str, Any]:
    return fit_predictor(recipe, gather(corpus, np.ones(len(corpus.t), np.bool_), view, rests, plan=plan))


def training_rests(corpus: Corpus) -> Rests | None:
    """The baselines to train against, or None if the calm is too short to spare any."""
    rests = find_rests(corpus, shorten=True)
    if has_both_classes(corpus, rests.after):
        return rests
    _log.warning("Too little calm and stress is left after a baseline, so this model will not use one.")
    return None


def assemble(
    corpus: Corpus,
    specs: Sequence[Mapping[str, Any]],
    card: Mapping[str, Any],
    heart: HeartPart | None = None,
) -> Model:
    """Pack the predictors, and load the result as the edge will."""
    used = corpus.on_grid & corpus.usable
    trained_on = {
        "people": len(corpus.subjects),
        "calm_windows": int(np.count_nonzero(used & (corpus.label == 0))),
        "stress_windows": int(np.count_nonzero(used & (corpus.label == 1))),
        "rejected_windows": int(np.count_nonzero(corpus.on_grid & ~corpus.usable)),
    }
    data = pack(
        corpus.channels,
        corpus.signal,
        [Predictor(spec) for spec in specs],
        {"name": "unnamed", "trained": date.today().isoformat(), **card, "trained_on": trained_on},
        heart,
    )
    return model_from_bytes(data, name="The trained model")
