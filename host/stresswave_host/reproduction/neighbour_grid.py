"""Sulaiman's grid: k-NN accuracy for each split, distance, rule and k, on windows split at random."""

import numpy as np
from numpy.typing import NDArray

from stresswave.model.papers.neighbours import DISTANCES, MAX_K, RULES, nearest, vote
from stresswave_host.papers.classifiers.neighbours import fit_neighbours
from stresswave_host.training.corpus import Corpus
from stresswave_host.training.examples import equal_shares, gather, has_both_classes
from stresswave_host.training.recipes import TrainingSet

SPLITS = {"50:50": 0.5, "70:30": 0.7}

Grid = dict[str, dict[str, dict[str, list[float]]]]
"""Split -> distance -> rule -> balanced accuracy for k from 1 to 10."""


def neighbour_grid(corpus: Corpus) -> Grid:
    """A rejected window, and one without consensus, scores as a coin toss. Too small a split is left out."""
    order = np.random.default_rng(0).permutation(len(corpus.t)) / len(corpus.t)
    grid: Grid = {}
    for name, share in SPLITS.items():
        train = order < share
        if has_both_classes(corpus, train) and has_both_classes(corpus, ~train):
            grid[name] = _for_split(corpus, train)
    return grid


def _for_split(corpus: Corpus, train: NDArray[np.bool_]) -> dict[str, dict[str, list[float]]]:
    examples = gather(corpus, train)
    n_versions = examples.inputs.shape[1]
    lowest, width = examples.inputs[:, 0].min(axis=0), np.ptp(examples.inputs[:, 0], axis=0)
    gain = np.divide(2, width, out=np.zeros_like(width), where=width > 0)
    labels = np.tile(examples.label, n_versions)
    inputs = (np.concatenate(examples.inputs.swapaxes(0, 1)) - lowest) * gain - 1
    unused = np.zeros_like(labels)
    stored = fit_neighbours(
        TrainingSet(inputs, labels, np.ones(len(labels)), unused, unused), n_copies=n_versions - 1
    )

    queries = (corpus.features[0][~train, 0] - lowest) * gain - 1
    truth = (2 * corpus.label[~train] - 1) * corpus.usable[~train]
    shares = equal_shares(corpus.subject[~train], corpus.label[~train])
    scores: dict[str, dict[str, list[float]]] = {}
    for distance in DISTANCES:
        found = [
            nearest(stored.columns, query, distance, min(MAX_K, len(stored.stressed))) for query in queries
        ]
        scores[distance] = {}
        for rule in RULES:
            votes = [[vote(each[:k], stored.stressed, rule) for each in found] for k in range(1, MAX_K + 1)]
            scores[distance][rule] = ((np.sign(votes) * truth + 1) / 2 @ shares).round(4).tolist()
    return scores
