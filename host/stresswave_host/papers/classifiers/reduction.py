"""Fewer vectors with nearly the same decision function (the reduced set of Burges, 1996)."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize

from stresswave_host.papers.classifiers.kernels import DEGREE, Kernel

_N_STEPS = 25
_RIDGE = 1e-6


def reduce_set(
    kernel: Kernel, inputs: NDArray[np.float64], margins: NDArray[np.float64], start: NDArray[np.float64]
) -> NDArray[np.float64]:
    """Move the vectors `start` until a weighted sum of their kernels best gives `margins` on `inputs`."""
    points, targets = inputs.astype(np.float32), margins.astype(np.float32)

    def loss(flat: NDArray[np.float64]) -> tuple[float, NDArray[np.float64]]:
        vectors = flat.reshape(start.shape).astype(np.float32)
        values = kernel(points, vectors)
        weights, offset = best_weights(values, targets)
        errors = values @ weights.astype(np.float32) + offset - targets
        # The weights are at their optimum, so their own change adds nothing to the gradient.
        if kernel.name == "rbf":
            values *= errors[:, None]
            pull = 2 * (values.T @ points - values.sum(axis=0)[:, None] * vectors)
        else:
            pull = DEGREE * (np.cbrt(values) ** 2 * errors[:, None]).T @ points
        return float(errors @ errors) / 2, (kernel.gamma * weights[:, None] * pull).ravel()

    limits = {"maxiter": _N_STEPS, "maxfun": 2 * _N_STEPS, "maxcor": 5}
    result = minimize(loss, start.ravel(), jac=True, method="L-BFGS-B", options=limits)
    return np.asarray(result.x, np.float64).reshape(start.shape)


def best_weights(values: NDArray[Any], margins: NDArray[Any]) -> tuple[NDArray[np.float64], float]:
    """The weights and offset for which `values @ weights + offset` is nearest to `margins`."""
    means = values.mean(axis=0)
    centred = values - means
    gram = (centred.T @ centred).astype(np.float64)
    gram[np.diag_indices_from(gram)] += _RIDGE * gram.trace() / len(gram) + 1e-12
    weights = np.linalg.solve(gram, centred.T @ margins).astype(np.float64)
    return weights, float(margins.mean() - means @ weights)
