"""LIBSVM with C = 1, cut down to a size that the edge can load and run."""

from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.svm import SVC
from sklearn.utils.class_weight import compute_sample_weight

from stresswave_host.fitting.export import rounded
from stresswave_host.fitting.recipe import TrainingSet
from stresswave_host.papers.classifiers.kernels import Kernel
from stresswave_host.papers.classifiers.reduction import best_weights, reduce_set
from stresswave_host.papers.classifiers.sampling import class_sample
from stresswave_host.papers.classifiers.svm_code import svm_source

MAX_ROWS = 6000
"""Past this the rows are sampled, since time and memory grow with their square."""

MAX_TERMS = 8000
"""Vectors times inputs in the exported code."""

MAX_VECTORS = 128


class BoundedSvm(ClassifierMixin, BaseEstimator):  # type: ignore[misc]
    """A two-class SVM. It is exact while its support vectors fit the limits, and always if it is linear.

    Past them it is a reduced set, and `agreement_` is the share of training rows on which that decides as the
    full SVM does.
    """

    def __init__(
        self, kernel: str = "rbf", *, max_terms: int = MAX_TERMS, max_vectors: int = MAX_VECTORS
    ) -> None:
        self.kernel = kernel
        self.max_terms = max_terms
        self.max_vectors = max_vectors

    def fit(
        self, X: NDArray[np.float64], y: NDArray[Any], sample_weight: NDArray[np.float64] | None = None
    ) -> Self:
        """Without `sample_weight` the two classes weigh the same."""
        rows, scale = class_sample(y, MAX_ROWS, np.random.default_rng(0))
        shares = (compute_sample_weight("balanced", y) if sample_weight is None else sample_weight)[
            rows
        ] * scale
        inputs = X[rows]
        self.kernel_ = Kernel.fitted(self.kernel, inputs)
        values = self.kernel_(inputs, inputs)
        full = SVC(C=1.0, kernel="precomputed").fit(values, y[rows], shares / shares.mean())
        self.classes_, self.offset_ = full.classes_, float(full.intercept_[0])
        self.vectors_, self.weights_ = inputs[full.support_], full.dual_coef_[0]
        margins: NDArray[Any] = values @ np.bincount(full.support_, self.weights_, len(rows)) + self.offset_

        n_allowed = max(1, min(self.max_vectors, self.max_terms // X.shape[1]))
        if self.kernel == "linear":
            self.vectors_, self.weights_ = (self.weights_ @ self.vectors_)[None], np.ones(1)
        elif len(self.vectors_) > n_allowed:
            start = self.vectors_[np.linspace(0, len(self.vectors_) - 1, n_allowed).astype(np.intp)]
            self.vectors_ = rounded(reduce_set(self.kernel_, inputs, margins, start))
            self.weights_, self.offset_ = best_weights(self.kernel_(inputs, self.vectors_), margins)
        self.agreement_ = float(np.mean((self.margins(inputs) > 0) == (margins > 0)))
        return self

    def margins(self, inputs: NDArray[np.float64]) -> NDArray[np.float64]:
        return np.asarray(self.kernel_(inputs, self.vectors_) @ self.weights_ + self.offset_)

    def predict(self, X: NDArray[np.float64]) -> NDArray[Any]:
        return np.asarray(self.classes_[(self.margins(X) > 0).astype(np.intp)])

    def export(self) -> dict[str, Any]:
        return {
            "kind": "m2cgen",
            "source": svm_source(self.kernel_, self.vectors_, self.weights_, self.offset_),
        }


def fit_svm(data: TrainingSet, kernel: str = "rbf") -> BoundedSvm:
    return BoundedSvm(kernel).fit(data.inputs, data.labels, data.weights)
