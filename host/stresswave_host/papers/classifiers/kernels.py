"""The three SVM kernels, with a width that follows from the data. The papers give none."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from stresswave.errors import InputError

KERNELS = ("rbf", "linear", "poly")
DEGREE = 3


@dataclass(frozen=True)
class Kernel:
    """exp(-gamma |x - z|²), x·z or (gamma x·z + 1)³."""

    name: str
    gamma: float

    @classmethod
    def fitted(cls, name: str, inputs: NDArray[Any]) -> Self:
        return cls.of_size(name, float(sizes(name, inputs).sum()))

    @classmethod
    def of_size(cls, name: str, total: float) -> Self:
        return cls(name, 1 / total if total > 1e-12 else 1.0)

    def __call__(self, points: NDArray[Any], centres: NDArray[Any]) -> NDArray[Any]:
        """(n_points, n_centres), in the precision of the arguments."""
        values: NDArray[Any] = points @ centres.T
        if self.name == "rbf":
            values -= np.einsum("ij,ij->i", points, points)[:, None] / 2
            values -= np.einsum("ij,ij->i", centres, centres) / 2
            values *= 2 * self.gamma
            np.exp(values, out=values)
        elif self.name == "poly":
            values *= self.gamma
            values += 1
            values *= values * values
        return values


def sizes(name: str, inputs: NDArray[Any]) -> NDArray[np.float64]:
    """Each column's share of 1 / gamma: its variance, or for a kernel of products its mean square."""
    if name not in KERNELS:
        raise InputError(f"kernel must be one of {', '.join(KERNELS)}, got {name!r}.")
    return np.asarray(inputs.var(axis=0) if name == "rbf" else np.mean(inputs**2, axis=0), np.float64)
