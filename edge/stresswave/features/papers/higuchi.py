"""Higuchi's fractal dimension (Higuchi, 1988)."""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from stresswave.errors import InputError
from stresswave.features.family import Family
from stresswave.features.series import checked

K_MAX = 10

_SHORTEST_CURVE = 1e-30


def higuchi(samples: ArrayLike, k_max: int = K_MAX) -> NDArray[np.float64]:
    """The dimension over the last axis: 1 for a smooth or flat line, 2 for white noise.

    A series that repeats exactly within `k_max` samples has none, and gives an arbitrary finite value.
    """
    if k_max < 2:
        raise InputError(f"k_max must be at least 2, got {k_max}.")
    array = checked(samples, "Higuchi's dimension", 2 * k_max + 1)
    return _dimensions(array, k_max, np.float64).reshape(array.shape[:-1])


def _dimensions(samples: NDArray[Any], k_max: int, precision: type) -> NDArray[np.float64]:
    size, n_times = samples.size, samples.shape[-1]
    weights, slope = _tables(n_times, k_max, precision)
    # With the rows end to end, all lags are one subtraction. Steps into the next row weigh nothing.
    joined: NDArray[Any] = np.zeros(size + k_max, precision)
    joined[:size] = samples.ravel()
    shifted = np.ndarray((1 + k_max, size), precision, joined, 0, joined.strides * 2).copy()
    steps = shifted[1:]
    steps -= shifted[0]
    by_row = np.abs(steps, out=steps).reshape(k_max, -1, n_times)
    by_row[:, :, -1] = 1
    dimensions: NDArray[np.float64] = slope.dot(np.log((by_row @ weights).astype(np.float64)[:, :, 0]))
    return dimensions


@lru_cache(maxsize=8)
def _tables(n_times: int, k_max: int, precision: type) -> tuple[NDArray[Any], NDArray[np.float64]]:
    """The weight of each step |x[i + k] - x[i]| in the curve length L(k), and the weights that give the
    least-squares slope of log L against log 1/k.
    """
    lags = np.arange(1, k_max + 1)
    weights: NDArray[Any] = np.zeros((k_max, n_times, 1), precision)
    for k in lags:
        n_steps = (n_times - 1 - np.arange(n_times - k) % k) // k
        weights[k - 1, : n_times - k, 0] = (n_times - 1) / (n_steps * k**3)
    # No step starts at the last sample, so its place adds a floor to L(k). That falls as 1/k, as a straight
    # line's length does, which gives a flat series the dimension 1.
    weights[:, -1, 0] = _SHORTEST_CURVE / lags
    x = np.log(lags).mean() - np.log(lags)
    return weights, x / (x @ x)


def _compute(samples: NDArray[np.int32]) -> NDArray[np.float64]:
    """Steps between 16-bit samples are exact in 32-bit floats, and the result is within 1e-6."""
    return _dimensions(samples, K_MAX, np.float32)


FAMILY = Family("higuchi", ("higuchi",), _compute)
