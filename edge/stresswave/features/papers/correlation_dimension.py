"""The correlation dimension D2 (Grassberger and Procaccia, 1983)."""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from stresswave.errors import InputError
from stresswave.features.family import Family
from stresswave.features.series import MAX_PAIRED, centred, checked

SCALING_REGION = np.geomspace(0.002, 0.05, 12)
"""The values of the correlation sum C(r) at which the slope is fitted.

Below them a 2 s window has too few pairs, and above them C(r) bends towards 1. Fixing C and not r makes
the region independent of the signal's size and of the embedding dimension.
"""

_MIN_POINTS = 100
_ROUNDING = 1e-12


def embed(series: NDArray[np.float64], dimension: int, delay: int) -> NDArray[np.float64]:
    """The series as points (x[i], x[i + delay], ...): (n_points, dimension)."""
    n_points = len(series) - (dimension - 1) * delay
    return np.column_stack([series[axis * delay :][:n_points] for axis in range(dimension)])


def correlation_dimension(samples: ArrayLike, dimension: int = 8, delay: int = 6) -> NDArray[np.float64]:
    """The slope of log C(r) against log r over the last axis, from 0 (flat) to `dimension`.

    Points at most `delay` samples apart are not paired: they are close only because the signal is smooth
    (Theiler, 1986).
    """
    if dimension < 1 or delay < 1:
        raise InputError(f"dimension and delay must be at least 1, got {dimension} and {delay}.")
    array = centred(
        checked(samples, "The correlation dimension", _MIN_POINTS + dimension * delay, MAX_PAIRED)
    )
    rows = array.reshape(-1, array.shape[-1])
    slopes = [_slope(_squared_radii(embed(row, dimension, delay), delay)) for row in rows]
    return np.minimum(slopes, float(dimension)).reshape(array.shape[:-1])


@lru_cache(maxsize=1)
def _pairs(n_points: int, n_skipped: int) -> NDArray[np.bool_]:
    return np.tri(n_points, k=-n_skipped - 1, dtype=np.bool_)


def _squared_radii(points: NDArray[np.float64], n_skipped: int) -> NDArray[np.float64]:
    """For each share of the scaling region, the squared distance within which that share of pairs lies."""
    norms, ones = (points * points).sum(axis=1), np.ones(len(points))
    squares = np.column_stack([points, norms, ones]) @ np.vstack([-2 * points.T, ones, norms])
    distances = squares[_pairs(len(points), n_skipped)]
    ranks = (SCALING_REGION * len(distances)).astype(np.intp)
    distances.partition(ranks[-1])
    radii: NDArray[np.float64] = np.sort(distances[: ranks[-1] + 1])[ranks]
    return np.where(radii > _ROUNDING * norms.max(), radii, 0.0)


def _slope(squared_radii: NDArray[np.float64]) -> float:
    if not squared_radii.all() or squared_radii[-1] <= squared_radii[0] * (1 + 1e-6):
        # So many points coincide that they form a few dots, as those of a flat or railed signal do.
        return 0.0
    log_radii = np.log(squared_radii) / 2
    log_radii -= log_radii.mean()
    return float(log_radii @ np.log(SCALING_REGION) / (log_radii @ log_radii))


FAMILY = Family("correlation_dimension", ("correlation_dimension",), correlation_dimension)
