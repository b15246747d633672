"""How a classifier sees features: as they are, or against the wearer's rest baseline."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

ABSOLUTE = "absolute"
SHIFTED = "shifted"
"""Less the baseline's mean."""
STANDARDISED = "standardised"
"""In the baseline's own standard deviations, followed by the squares of those."""

INPUTS_PER_FEATURE = {ABSOLUTE: 1, SHIFTED: 1, STANDARDISED: 2}

_PRIOR_WINDOWS = 10
_MAX_Z = 3.0


@dataclass(frozen=True, eq=False)
class Baseline:
    """The mean of each feature at rest, and how far a further window at rest is expected to be from it."""

    mean: NDArray[np.float64]
    spread: NDArray[np.float64]

    @classmethod
    def of(cls, features: NDArray[np.float64], usual_spread: NDArray[np.float64]) -> Self:
        """From (n_windows, n_features). The spread leans on other people's, the more so the fewer windows."""
        n, mean = len(features), features.mean(axis=0)
        squares = ((features - mean) ** 2).sum(axis=0) + _PRIOR_WINDOWS * usual_spread**2
        return cls(mean, np.sqrt(squares / (n - 1 + _PRIOR_WINDOWS) * (1 + 1 / n)))


def inputs(view: str, features: NDArray[np.float64], baseline: Baseline | None) -> NDArray[np.float64]:
    """The classifier's inputs before scaling, over the last axis."""
    if view == ABSOLUTE:
        return features
    if baseline is None:
        raise ValueError(f"the view {view!r} needs a baseline")
    shifted = features - baseline.mean
    if view == SHIFTED:
        return shifted
    z = np.minimum(np.maximum(shifted / baseline.spread, -_MAX_Z), _MAX_Z)
    return np.concatenate([z, z * z], axis=-1)


@dataclass(frozen=True, eq=False)
class Scaling:
    """(input - centre) × gain, saturated at ±`limit`."""

    centre: NDArray[np.float64]
    gain: NDArray[np.float64]
    limit: float

    def __call__(self, values: NDArray[np.float64]) -> NDArray[np.float64]:
        return np.minimum(np.maximum((values - self.centre) * self.gain, -self.limit), self.limit)
