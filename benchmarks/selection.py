"""Nested, person-wise choice among candidate recipes: python benchmarks/selection.py MANIFEST.

A candidate's own score is optimistic if it was picked for that score. So for each group of people, the
choice is made again without them, and only then are they scored: that is the `nested` row.
"""

import argparse
import logging
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from itertools import combinations_with_replacement, product

import numpy as np
from numpy.typing import NDArray

from stresswave.features import Feature, FeaturePlan
from stresswave.features.recipes import EVERY_INTEGER_FEATURE
from stresswave.model import views
from stresswave_host.datasets.manifest import read_manifest
from stresswave_host.evaluation.metrics import credit
from stresswave_host.fitting.calibration import running_means
from stresswave_host.fitting.linear import fit_logistic
from stresswave_host.parallel import run_all
from stresswave_host.training.corpus import Corpus, corpus_for
from stresswave_host.training.examples import equal_shares, gather
from stresswave_host.training.predictors import fit_scaling, training_set
from stresswave_host.training.recipes import get_recipe
from stresswave_host.training.rests import find_rests

N_GROUPS = 8
FEATURES: dict[str, Callable[[Feature], bool]] = {
    "2015 features and RER": lambda feature: feature.family != "covariance",
    "powers": lambda feature: feature.measure.startswith("log_power"),
    "links": lambda feature: feature.measure.startswith("link"),
    "powers and links": lambda feature: feature.family == "covariance",
    "all": lambda _: True,
}
VIEWS = {"baseline": (views.SHIFTED, views.STANDARDISED), "new": (views.ABSOLUTE,)}
PENALTIES = (0.03, 1.0)
RECIPE = get_recipe("default")


def narrowed(corpus: Corpus, features: str) -> Corpus:
    keep = [index for index, feature in enumerate(corpus.plans[0].features) if FEATURES[features](feature)]
    plan = FeaturePlan([corpus.plans[0].features[index] for index in keep], corpus.channels)
    return replace(corpus, plans=(plan,), features=(corpus.features[0][..., keep],))


def scores(corpus: Corpus, view: str) -> NDArray[np.float64]:
    """(penalty, i, j, single or smoothed): the accuracy on group i, when trained without groups i and j."""
    group, rests = corpus.subject % N_GROUPS, None if view == views.ABSOLUTE else find_rests(corpus)
    table = np.zeros((len(PENALTIES), N_GROUPS, N_GROUPS, 2))
    for pair in combinations_with_replacement(range(N_GROUPS), 2):
        train = gather(corpus, ~np.isin(group, pair), view, rests)
        scaling = fit_scaling(RECIPE, train.inputs[:, 0])
        classifiers = [fit_logistic(training_set(train, scaling), penalty) for penalty in PENALTIES]
        for scored, other in {pair, pair[::-1]}:
            test = gather(
                corpus, (group == scored) & corpus.on_grid, view, rests, usual_spread=train.usual_spread
            )
            for row, classifier in zip(table, classifiers, strict=True):
                single = classifier.margins(scaling(test.inputs[:, 0]))
                both = np.array([single, running_means(single, test.segment, test.t)])
                row[scored, other] = credit(both + 0.5, test.label) @ equal_shares(test.subject, test.label)
    return table


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("manifest", help="eegmat's manifest.csv")
    logging.basicConfig(level=logging.INFO, format="%(message)s")
    corpus = corpus_for(
        read_manifest(parser.parse_args().manifest), replace(RECIPE, features=EVERY_INTEGER_FEATURE)
    )
    for protocol, their_views in VIEWS.items():
        kinds = list(product(FEATURES, their_views))
        jobs = [(narrowed(corpus, features), view) for features, view in kinds]
        table = np.concatenate(run_all(scores, jobs, f"Comparing ({protocol})"))
        names = [
            f"{features}, {view}, penalty {penalty}" for features, view in kinds for penalty in PENALTIES
        ]
        groups = np.arange(N_GROUPS)
        own = table[:, groups, groups]
        chosen = (table.sum(axis=1) - own).mean(axis=-1).argmax(axis=0)
        print(f"\n{protocol:<52}{'single':>8}{'smoothed':>10}  chosen")
        times = Counter(chosen.tolist())
        for index, name in enumerate(names):
            single, smoothed = own[index].mean(axis=0)
            print(f"{name:<52}{single:>8.3f}{smoothed:>10.3f}  {times[index] or ''}")
        single, smoothed = own[chosen, groups].mean(axis=0)
        print(f"{'nested':<52}{single:>8.3f}{smoothed:>10.3f}", flush=True)


if __name__ == "__main__":
    main()
