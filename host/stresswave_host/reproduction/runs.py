"""The evaluations behind the report's tables, each through the same code as `stresswave evaluate`."""

import logging
import time
from collections.abc import Mapping, Sequence
from dataclasses import astuple, dataclass, replace
from typing import Any

import numpy as np
from joblib import parallel_config

from stresswave.errors import InputError
from stresswave.features.recipes import HIGHER_ORDER, NONLINEAR
from stresswave_host.evaluation.evaluate import evaluate
from stresswave_host.papers.hosseini import GeneticSelection
from stresswave_host.parallel import run_all
from stresswave_host.reproduction import published
from stresswave_host.reproduction.corpora import narrowed
from stresswave_host.reproduction.store import Store
from stresswave_host.training.corpus import Corpus
from stresswave_host.training.recipes import get_recipe

_log = logging.getLogger(__name__)

RECIPES = (*published.SUMMARY, "default")
PROTOCOLS = ("shuffled", "baseline", "new")
FAMILIES = {"nonlinear": NONLINEAR, "higher-order": HIGHER_ORDER, "wavelet": ("wavelet",)}
QUICK_GENERATIONS = 3

_KEPT = ("balanced_accuracy", "balanced_accuracy_smoothed", "interval", "rejected", "n_windows", "n_people")


@dataclass(frozen=True)
class Run:
    """A recipe under a protocol, on one `channel` or `family` if given. A `control` has shuffled labels."""

    recipe: str
    protocol: str = "shuffled"
    channel: str = ""
    family: str = ""
    control: bool = False


Results = Mapping[Run, Mapping[str, Any]]
"""Each run's figures, or under `refused` the reason why the data does not allow it."""


def kernel_run(recipe: str, kernel: str) -> Run:
    return Run(recipe if kernel == "rbf" else f"{recipe}:{kernel}")


def family_run(recipe: str, family: str) -> Run:
    if (recipe, family) == ("hosseini2011", "higher-order"):
        return Run("hosseini2010-hos")
    return Run(recipe, family=family)


def all_runs(channels: Sequence[str], *, quick: bool) -> list[Run]:
    """The long ones first, so that no core idles at the end. A quick one has a sample of the breakdowns."""
    runs = [Run(recipe, protocol) for protocol in ("new", "baseline") for recipe in RECIPES]
    # The Elman variant finds the SVM's selections in the cache, if it does not start alongside it.
    runs.sort(key=lambda run: (run.recipe != "hosseini2011", run.recipe != "hosseini2010-hos"))
    runs += [Run(recipe, control=control) for recipe in RECIPES for control in (False, True)]
    parts = [kernel_run(recipe, kernel) for recipe, row in published.BY_KERNEL.items() for kernel in row]
    parts += [family_run(recipe, family) for recipe in published.BY_FAMILY for family in FAMILIES]
    parts += [Run(recipe, channel=channel) for recipe in published.BY_CHANNEL for channel in channels]
    if quick:
        parts = [
            run
            for run in parts
            if run.recipe in ("hosseini2011", "hosseini2011:linear") and run.channel in ("", channels[0])
        ]
    return list(dict.fromkeys(runs + parts))


def run_missing(corpora: Mapping[str, Corpus], store: Store, *, quick: bool) -> Results:
    runs = all_runs(corpora["hosseini2011"].channels, quick=quick)
    results = {run: found for run in runs if (found := store.result(astuple(run))) is not None}
    missing = [run for run in runs if run not in results]
    if results:
        _log.info("%d of %d evaluations are already in %s", len(results), len(runs), store.folder)
    if missing:
        _log.info("Running %d evaluations, the longest first. Each is kept as it ends.", len(missing))
    jobs = [(run, corpora[run.recipe.partition(":")[0]], store, quick) for run in missing]
    results.update(zip(missing, run_all(_run_and_keep, jobs, "Evaluating the recipes"), strict=True))
    return {run: results[run] for run in runs}


def _run_and_keep(run: Run, corpus: Corpus, store: Store, quick: bool) -> dict[str, Any]:
    started_s = time.process_time()
    try:
        # The runs already share the cores among them.
        with parallel_config(backend="sequential"):
            result = _run(run, corpus, store, quick)
    except InputError as error:
        result = {"refused": str(error)}
    result["cpu_s"] = round(time.process_time() - started_s, 1)
    store.keep(astuple(run), result)
    return result


def _run(run: Run, corpus: Corpus, store: Store, quick: bool) -> dict[str, Any]:
    recipe, features = get_recipe(run.recipe), corpus.plans[0].features
    if isinstance(recipe.select, GeneticSelection):
        generations = QUICK_GENERATIONS if quick else recipe.select.generations
        recipe = replace(
            recipe, select=replace(recipe.select, generations=generations, memory=str(store.folder))
        )
    if run.channel:
        corpus = narrowed(corpus, [each for each in features if each.channels == (run.channel,)])
    if run.family:
        corpus = narrowed(corpus, [each for each in features if each.family in FAMILIES[run.family]])
    evaluation = evaluate(corpus, recipe, run.protocol, shuffle_labels=run.control)
    summary = evaluation.summary(checks=False)
    return {
        **{key: summary[key] for key in _KEPT},
        "n_features": len(corpus.plans[0].features),
        "n_selected": round(
            float(np.mean([len(predictor.plan.features) for predictor, _ in evaluation.tests]))
        ),
    }
