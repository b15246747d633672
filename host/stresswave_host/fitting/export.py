"""Turns a scikit-learn classifier into code with m2cgen, and proves that the code agrees with it."""

import copy
import re
from dataclasses import dataclass
from typing import Any

import m2cgen
import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.linear_model import LogisticRegression

from stresswave.errors import StresswaveError
from stresswave.model.classifiers import Scorer

_TOLERANCE = 1e-8
_MAX_TERMS = 64
"""m2cgen recurses twice for each term of a sum, and takes quadratic time."""


@dataclass(frozen=True)
class ExportedEstimator:
    """A fitted two-class estimator that has `decision_function`."""

    estimator: Any

    def margins(self, inputs: NDArray[np.float64]) -> NDArray[np.float64]:
        return np.asarray(self.estimator.decision_function(inputs), np.float64)

    def export(self) -> dict[str, Any]:
        is_long_sum = (
            isinstance(self.estimator, LogisticRegression) and self.estimator.coef_.size > _MAX_TERMS
        )
        export = _export_in_pieces if is_long_sum else m2cgen.export_to_python
        try:
            return {"kind": "m2cgen", "source": export(self.estimator)}
        except RecursionError:
            raise StresswaveError("The classifier is too large to export. Train on fewer channels.") from None


def _export_in_pieces(estimator: LogisticRegression) -> str:
    """One function that adds up m2cgen's code for each stretch of the weights."""
    lines, totals = ["def score(input):"], []
    for start in range(0, estimator.coef_.size, _MAX_TERMS):
        piece = copy.copy(estimator)
        piece.coef_ = estimator.coef_[:, start : start + _MAX_TERMS]
        piece.intercept_ = np.zeros(1) if start else estimator.intercept_
        body = m2cgen.export_to_python(piece).partition("\n")[2].rstrip()
        # A piece has fewer variables than terms, so this name is free.
        totals.append(f"var{start + _MAX_TERMS}")
        lines.append(_with_inputs_from(start, body).replace("return", f"{totals[-1]} ="))
    return "\n".join([*lines, f"    return {' + '.join(totals)}", ""])


def _with_inputs_from(start: int, code: str) -> str:
    return re.sub(r"input\[(\d+)\]", lambda index: f"input[{start + int(index[1])}]", code)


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
