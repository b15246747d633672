"""Two measures of a set of features: the cross-validated accuracy of any classifier, or of a quick SVM."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.model_selection import cross_val_score

from stresswave_host.papers.classifiers.kernels import Kernel, sizes
from stresswave_host.papers.classifiers.sampling import class_sample

Splits = Sequence[tuple[NDArray[np.intp], NDArray[np.intp]]]

MAX_ROWS = 1200
N_VECTORS = 48

_JITTER = 1e-5


@dataclass(frozen=True, eq=False)
class EstimatorFitness:
    estimator: Any
    inputs: NDArray[np.float64]
    labels: NDArray[Any]
    splits: Splits

    def __call__(self, genome: NDArray[np.bool_]) -> float:
        options = {"cv": self.splits, "scoring": "balanced_accuracy", "error_score": "raise"}
        return float(cross_val_score(self.estimator, self.inputs[:, genome], self.labels, **options).mean())


class QuickSvmFitness:
    """The balanced accuracy of a least-squares SVM with few, fixed vectors (Suykens and Vandewalle, 1999).

    It has a closed form, and the folds share most of the work. Each test set is scored by a fit to all other
    rows.
    """

    def __init__(
        self, kernel: str, inputs: NDArray[np.float64], labels: NDArray[Any], splits: Splits, seed: int
    ) -> None:
        random = np.random.default_rng(seed)
        folds = np.full(len(labels), len(splits))
        for fold, (_, test) in enumerate(splits):
            folds[test] = fold
        rows, _ = class_sample(labels, MAX_ROWS, random)
        rows = rows[np.argsort(folds[rows], kind="stable")]
        edges = np.searchsorted(folds[rows], np.arange(len(splits) + 1))
        self._tests = [slice(start, stop) for start, stop in pairwise(edges)]
        self._kernel, self._sizes = kernel, sizes(kernel, inputs[rows])
        # Distances do not change with the origin, and single precision is at its best near it.
        origin = inputs[rows].mean(axis=0) if kernel == "rbf" else 0
        self._columns = np.ascontiguousarray((inputs[rows] - origin).T, np.float32)
        self._vectors = random.choice(len(rows), min(N_VECTORS, len(rows)), replace=False)
        _, self._classes, counts = np.unique(labels[rows], return_inverse=True, return_counts=True)
        self._shares = 1 / (len(counts) * counts[self._classes])
        self._roots = np.sqrt(self._shares * len(rows)).astype(np.float32)
        self._targets = np.eye(len(counts), dtype=np.float32)[:, self._classes] * self._roots

    def __call__(self, genome: NDArray[np.bool_]) -> float:
        points, n = self._columns[genome].T, len(self._vectors)
        values = Kernel.of_size(self._kernel, float(self._sizes[genome].sum()))(points[self._vectors], points)
        table = np.vstack([values * self._roots, self._roots, self._targets])
        held_out = np.array([table[:, test] @ table[:, test].T for test in self._tests], np.float64)
        untested = table[:, self._tests[-1].stop :]
        sums = held_out.sum(axis=0) + untested @ untested.T - held_out
        normal = sums[:, : n + 1, : n + 1]
        normal[:, :n, :n] += values[:, self._vectors]
        normal += _JITTER * (normal[0].trace() / n + 1) * np.eye(n + 1)
        weights = np.linalg.solve(normal, sums[:, : n + 1, n + 1 :]).astype(np.float32)
        scores = np.hstack(
            [each.T @ table[: n + 1, test] for each, test in zip(weights, self._tests, strict=True)]
        )
        right = scores.argmax(axis=0) == self._classes[: scores.shape[1]]
        return float(np.average(right, weights=self._shares[: len(right)]))
