"""Adapts a linear model to one person's labelled recordings."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stresswave.errors import InputError
from stresswave.model import Model
from stresswave.model.classifiers import Scorer
from stresswave.model.predictor import Predictor
from stresswave_host.datasets.manifest import Segment
from stresswave_host.fitting.linear import fit_from_prior
from stresswave_host.fitting.recipe import DirectionRecipe
from stresswave_host.parallel import run_all
from stresswave_host.training.corpus import check_both_classes, load_corpus
from stresswave_host.training.direction import direction_inputs
from stresswave_host.training.examples import Examples, gather
from stresswave_host.training.extraction import Extraction
from stresswave_host.training.predictors import fit_predictor
from stresswave_host.training.recipes import get_recipe
from stresswave_host.training.train import assemble, train_heart, training_rests


def adapt_model(
    base: Model,
    segments: Sequence[Segment],
    *,
    channels: Sequence[str] | None = None,
    sfreq: float | None = None,
    unit: str | None = None,
    card: Mapping[str, Any] | None = None,
    heart: str | None = None,
) -> Model:
    """Each of `base`'s classifiers keeps its features and scaling, and its weights move towards the person.

    `channels`, `sfreq` and `unit` say how to read the recordings; the model's channels stay as they are.
    With `heart`, the heart's part is fitted to the person. Otherwise it is `base`'s.
    """
    check_both_classes(segments)
    priors = [linear_weights(predictor) for predictor in base.heads]
    recipe = get_recipe("default")
    plans = {(predictor.channels, predictor.plan.features): predictor.plan for predictor in base.heads}
    given = None if channels is None else tuple(channels)
    corpus = load_corpus(
        segments,
        Extraction(
            base.signal,
            tuple(plans.values()),
            recipe.hop_s,
            recipe.n_augmented,
            given,
            sfreq,
            unit,
            heart=heart,
        ),
    )
    every_row, rests = np.ones(len(corpus.t), np.bool_), training_rests(corpus)
    heart_part, jobs = train_heart(corpus, rests) or base.heart, []
    for predictor, prior in zip(base.heads, priors, strict=True):
        if rests or not predictor.needs_baseline:
            plan = list(plans).index((predictor.channels, predictor.plan.features))
            their_rests = rests if predictor.needs_baseline else None
            examples = gather(
                corpus, every_row, predictor.view, their_rests, plan=plan, usual_spread=predictor.usual_spread
            )
            from_prior = replace(recipe, fit=partial(fit_from_prior, prior=prior), fit_across_people={})
            from_prior = replace(from_prior, direction=_direction_from(predictor, recipe.direction, examples))
            jobs.append((from_prior, examples, predictor.scaling))
    specs = run_all(fit_predictor, jobs, "Adapting", parallel=False)
    inherited = {key: base.card[key] for key in ("recipe", "credit", "caution", "target") if key in base.card}
    return assemble(corpus, specs, {**inherited, "adapted_from": base.id, **(card or {})}, heart_part)


def _direction_from(
    predictor: Predictor, recipe: DirectionRecipe | None, examples: Examples
) -> DirectionRecipe | None:
    """The base's direction is the starting point. A base that has none gets one from the person alone."""
    if recipe is None or predictor.direction is None:
        return recipe
    weights = np.zeros(predictor.n_inputs)
    weights[predictor.direction.inputs] = _weights(
        predictor.direction.new_scorer(), len(predictor.direction.inputs)
    )
    prior = weights[direction_inputs(recipe, examples)]
    return replace(recipe, fit=partial(fit_from_prior, prior=prior)) if prior.any() else recipe


def linear_weights(predictor: Predictor) -> NDArray[np.float64]:
    """The weights of a linear classifier, read from its exported code by trying each input."""
    return _weights(predictor.new_scorer(), predictor.n_inputs)


def _weights(score: Scorer, n_inputs: int) -> NDArray[np.float64]:
    offset = score([0.0] * n_inputs)
    weights = np.array([score(row) - offset for row in np.eye(n_inputs).tolist()])
    probes = np.random.default_rng(0).normal(size=(4, n_inputs))
    if not weights.any() or not np.allclose(
        [score(row) for row in probes.tolist()], probes @ weights + offset
    ):
        raise InputError("Only a linear model, such as a shipped one, can be adapted. Train without --adapt.")
    return weights
