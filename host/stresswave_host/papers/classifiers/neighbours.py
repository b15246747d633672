"""Stores training windows for the edge's k-nearest-neighbour vote."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stresswave.model.papers.neighbours import MAX_NUMBERS, nearest, vote
from stresswave_host.fitting.recipe import TrainingSet
from stresswave_host.papers.classifiers.sampling import class_sample

_DECIMALS = 4


@dataclass(frozen=True, eq=False)
class Neighbours:
    """`columns` is (n_inputs, n_points)."""

    columns: NDArray[np.float64]
    stressed: NDArray[np.bool_]
    k: int
    distance: str
    rule: str

    def margins(self, inputs: NDArray[np.float64]) -> NDArray[np.float64]:
        found = (nearest(self.columns, row, self.distance, self.k) for row in inputs)
        return np.array([vote(neighbours, self.stressed, self.rule) for neighbours in found])

    def export(self) -> dict[str, Any]:
        return {
            "kind": "knn",
            "k": self.k,
            "distance": self.distance,
            "rule": self.rule,
            "points": self.columns.T.tolist(),
            "labels": self.stressed.astype(int).tolist(),
        }


def fit_neighbours(
    data: TrainingSet, k: int = 1, distance: str = "euclidean", rule: str = "nearest", n_copies: int = 0
) -> Neighbours:
    """`data` is the real rows followed by `n_copies` noisy copies of them.

    A vote favours the larger class, so copies fill the smaller one up, as they do the groups of Sulaiman and
    others.
    """
    random = np.random.default_rng(0)
    n_real = len(data.labels) // (1 + n_copies)
    counts = np.bincount(data.labels[:n_real], minlength=2)
    spare = n_real + np.flatnonzero(data.labels[n_real:] == counts.argmin())
    added = random.choice(spare, min(len(spare), int(np.ptp(counts))), replace=False)
    rows = np.concatenate([np.arange(n_real), np.sort(added)])
    rows = rows[class_sample(data.labels[rows], MAX_NUMBERS // data.inputs.shape[1], random)[0]]
    columns = data.inputs[rows].round(_DECIMALS).T.copy()
    return Neighbours(columns, data.labels[rows] == 1, min(k, len(rows)), distance, rule)
