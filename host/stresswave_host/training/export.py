"""Turns a scikit-learn classifier into code with m2cgen, and proves that the code agrees with it."""

from dataclasses import dataclass
from typing import Any

import m2cgen
import numpy as np
from numpy.typing import ArrayLike, NDArray

from stresswave.errors import StresswaveError
from stresswave.model.classifiers import Scorer

_TOLERANCE = 1e-8


@dataclass(frozen=True)
class ExportedEstimator:
    """A fitted two-class estimator that has `decision_function`."""

    estimator: Any

    def margins(self, inputs: NDArray[np.float64]) -> NDArray[np.float64]:
        return np.asarray(self.estimator.decision_function(inputs), np.float64)

    def export(self) -> dict[str, Any]:
        try:
            return {"kind": "m2cgen", "source": m2cgen.export_to_python(self.estimator)}
        except RecursionError:
            raise StresswaveError("The classifier is too large to export. Train on fewer channels.") from None


def check_agreement(scorer: Scorer, inputs: NDArray[np.float64], expected: NDArray[np.float64]) -> None:
    """Raise unless the edge's scorer gives the trained model's margins."""
    found = np.array([scorer(row) for row in inputs.tolist()])
    if not np.allclose(found, expected, rtol=_TOLERANCE, atol=_TOLERANCE):
        error = np.abs(found - expected).max()
        raise StresswaveError(
            f"The exported classifier disagrees with the trained one by {error:.3g}, "
            "so nothing was written. Reinstall the host extra to get matching m2cgen and scikit-learn."
        )


def rounded(values: ArrayLike) -> NDArray[np.float64]:
    """To six significant digits, which halves a bundle and hides last-bit differences between machines."""
    array = np.asarray(values, np.float64)
    return np.array([float(f"{value:.6g}") for value in array.ravel()]).reshape(array.shape)
