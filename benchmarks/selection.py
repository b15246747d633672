"""Nested, person-wise choice among candidate recipes: python benchmarks/selection.py MANIFEST.

A candidate's own score is optimistic if it was picked for that score. So for each group of people, the
choice and the calibration are made again without them, and only then are they scored: the `nested` row.
The choice falls on the candidate whose worst figure is furthest inside its target. Only clean windows
count, and the edge's cautions after a blink or a change of contact are left out.
"""

import argparse
import logging
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import combinations_with_replacement, product

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

from stresswave.model import views
from stresswave.model.views import Baseline
from stresswave.signal import WINDOW_S
from stresswave_host.datasets.manifest import read_manifest
from stresswave_host.fitting.calibration import platt, running_means
from stresswave_host.fitting.linear import fit_logistic
from stresswave_host.parallel import run_all
from stresswave_host.training.corpus import Corpus, corpus_for
from stresswave_host.training.direction import with_relaxing
from stresswave_host.training.examples import equal_shares, gather
from stresswave_host.training.predictors import fit_scaling, training_set
from stresswave_host.training.recipes import default, get_recipe
from stresswave_host.training.rests import find_rests, tense_baselines

Floats = NDArray[np.float64]
RECIPE = get_recipe("default")
N_GROUPS = 6
EMPHASES = (0.4, 1.0)
PENALTIES = {views.STANDARDISED: (0.04, 0.15), views.ABSOLUTE: (0.3, 1.0, 3.0)}
GATES = (-np.inf, -0.6, -0.3, 0.0)
# Each figure's target, and how far beyond it counts as one unit of room.
TARGETS = {
    "single": (0.82, 0.03),
    "smoothed": (0.88, 0.03),
    "stress": (0.5, 0.1),
    "relaxing": (0.04, -0.02),
    "drift>0.5": (0.10, -0.05),
}
USUAL, RELAXING, DRIFT = range(3)


@dataclass(frozen=True, eq=False)
class Trials:
    """Every window that is scored, as it is, relaxing or drifted, with the rows of its baseline."""

    features: Floats
    baselines: list[NDArray[np.intp]]
    stream: NDArray[np.int64]
    kind: NDArray[np.int64]
    label: NDArray[np.int64]
    subject: NDArray[np.int64]

    def smoothed(self, margins: Floats) -> Floats:
        return running_means(
            margins, self.stream, np.arange(0, len(margins) * WINDOW_S, WINDOW_S, dtype=np.float64)
        )


def trials_of(corpus: Corpus, view: str) -> Trials:
    assert corpus.drifted is not None
    rests, own, calm = find_rests(corpus), corpus.features[0][:, 0], corpus.label == 0
    scored = corpus.usable & (rests.after | (view == views.ABSOLUTE))
    kinds = [
        (own, scored, rests.rows),
        (own, corpus.usable & calm, tense_baselines(corpus, corpus.usable)),
        (corpus.drifted, scored & ~np.isnan(corpus.drifted[:, 0]), rests.rows),
    ]
    streams = [
        (kind, features, np.flatnonzero(chosen & (corpus.sitting == sitting)), baseline)
        for kind, (features, chosen, baselines) in enumerate(kinds)
        for sitting, baseline in baselines.items()
    ]
    rows = np.concatenate([each[2] for each in streams])
    stream = np.repeat(np.arange(len(streams)), [len(each[2]) for each in streams])
    return Trials(
        np.vstack([features[chosen] for _, features, chosen, _ in streams]),
        [each[3] for each in streams],
        stream,
        np.array([each[0] for each in streams])[stream],
        corpus.label[rows],
        corpus.subject[rows],
    )


def margins_without(corpus: Corpus, trials: Trials, view: str, groups: tuple[int, int]) -> dict[str, Floats]:
    """Each candidate classifier's margins, when it is trained without two groups."""
    rests = None if view == views.ABSOLUTE else find_rests(corpus)
    examples = gather(corpus, ~np.isin(corpus.subject % N_GROUPS, groups), view, rests)
    inputs = trials.features
    if rests:
        at_rest = [
            Baseline.of(corpus.features[0][rows, 0], examples.usual_spread) for rows in trials.baselines
        ]
        inputs = np.vstack([views.inputs(view, inputs[trials.stream == k], b) for k, b in enumerate(at_rest)])
    features, plain, found = examples.plan.features, fit_scaling(RECIPE, examples.inputs[:, 0]), {}
    for emphasis in EMPHASES:
        factors = [1 if default.emphasis(feature) == 1 else emphasis for feature in features]
        scaling = replace(plain, gain=plain.gain * np.resize(factors, len(plain.gain)))
        data, scaled = training_set(examples, scaling), scaling(inputs)
        for penalty in PENALTIES[view]:
            found[f"emphasis {emphasis}, penalty {penalty}"] = fit_logistic(data, penalty).margins(scaled)
        if rests and RECIPE.direction and emphasis == EMPHASES[0]:
            narrow = np.flatnonzero([default.shows_direction(feature) for feature in features])
            for name, used in (("direction 4-20 Hz", narrow), ("direction all", np.arange(len(features)))):
                direction = RECIPE.direction.fit(with_relaxing(data, examples, scaling, used))
                found[name] = direction.margins(scaled[:, used])
    return found


def candidates(margins: dict[str, Floats]) -> Iterator[tuple[str, str | None, float]]:
    directions = [name for name in margins if name.startswith("direction")]
    for name in margins:
        if name not in directions:
            yield name, None, GATES[0]
            yield from product([name], directions, GATES[1:])


def figures(
    trials: Trials, rows: NDArray[np.bool_], p: tuple[Floats, Floats], gate: NDArray[np.bool_]
) -> Floats:
    """Those of `TARGETS`, among `rows`."""

    def share(hit: NDArray[np.bool_], among: NDArray[np.bool_]) -> float:
        among = among & rows
        return float(np.average(hit[among], weights=equal_shares(trials.subject[among], trials.label[among])))

    stress, usual = (p[1] > RECIPE.threshold) & gate, trials.kind == USUAL
    return np.array(
        [
            *(share((each > 0.5) == trials.label, usual) for each in p),
            share(stress, usual & (trials.label == 1)),
            share(stress, trials.kind == RELAXING),
            share(p[1] > 0.5, trials.kind == DRIFT),
        ]
    )


def compare(corpus: Corpus, view: str) -> None:
    trials = trials_of(corpus, view)
    group, pairs = trials.subject % N_GROUPS, list(combinations_with_replacement(range(N_GROUPS), 2))
    jobs = [(corpus, trials, view, pair) for pair in pairs]
    without = dict(zip(pairs, run_all(margins_without, jobs, f"Comparing ({view})"), strict=True))
    names = list(candidates(without[0, 0]))
    inner, outer = np.zeros((2, N_GROUPS, len(names), len(TARGETS)))
    for k in range(N_GROUPS):
        # Nobody's margins here come from a classifier that saw them, or that saw group k.
        margins = {
            name: np.choose(group, [without[min(j, k), max(j, k)][name] for j in range(N_GROUPS)])
            for name in without[0, 0]
        }
        known = (group != k) & (trials.kind == USUAL)
        weights = equal_shares(trials.subject[known], trials.label[known])
        for index, (name, direction, threshold) in enumerate(names):
            p = []
            for each in (margins[name], trials.smoothed(margins[name])):
                slope, offset = platt(each[known], trials.label[known], weights)
                p.append(expit(slope * each + offset))
            gate = trials.smoothed(margins[direction or name]) > threshold
            inner[k, index] = figures(trials, group != k, (p[0], p[1]), gate)
            outer[k, index] = figures(trials, group == k, (p[0], p[1]), gate)

    n_figures = 2 if view == views.ABSOLUTE else len(TARGETS)
    targets, units = np.array(list(TARGETS.values())).T
    room = ((inner - targets) / units)[..., :n_figures]
    # Among candidates with the same worst figure, the other figures decide.
    chosen = (room.min(axis=-1) + 0.01 * room.mean(axis=-1)).argmax(axis=1)
    times = Counter(chosen.tolist())
    print(f"\n{view:<56}" + "".join(f"{name:>10}" for name in list(TARGETS)[:n_figures]) + "  chosen")
    for index, (name, direction, threshold) in enumerate(names):
        title = f"{name}, {direction} > {threshold}" if direction else name
        print(line(title, outer[:, index, :n_figures].mean(axis=0)) + f"  {times[index] or ''}")
    print(line("nested", outer[np.arange(N_GROUPS), chosen, :n_figures].mean(axis=0)), flush=True)


def line(title: str, values: Floats) -> str:
    return f"{title:<56}" + "".join(f"{value:>10.3f}" for value in values)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("manifest", help="eegmat's manifest.csv")
    logging.basicConfig(level=logging.INFO, format="%(message)s")
    segments = read_manifest(parser.parse_args().manifest)
    corpus = corpus_for(segments, replace(RECIPE, hop_s=WINDOW_S), drift=True)
    for view in PENALTIES:
        compare(corpus, view)


if __name__ == "__main__":
    main()
