"""Petrosian's fractal dimension (Petrosian, 1995)."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from stresswave.features.family import Family


def sign_changes(samples: NDArray[np.int32]) -> NDArray[np.int64]:
    """How often the first difference changes sign, over the last axis. Zero counts as rising."""
    falling = samples[..., 1:] < samples[..., :-1]
    count: NDArray[np.int64] = np.add.reduce(falling[..., 1:] != falling[..., :-1], -1, np.int64)
    return count


def petrosian(samples: NDArray[np.int32]) -> NDArray[np.float64]:
    """The dimension over the last axis: 1 for a smooth line, a little more for a rough one."""
    # `take` would refuse 64-bit indices on a 32-bit Pi.
    return _dimensions(samples.shape[-1])[sign_changes(samples)]


@lru_cache(maxsize=4)
def _dimensions(n: int) -> NDArray[np.float64]:
    """For each number of sign changes that `n` samples can have."""
    dimensions: NDArray[np.float64] = np.log(n) / (np.log(n) + np.log(n / (n + 0.4 * np.arange(n))))
    return dimensions


FAMILY = Family("petrosian", ("petrosian",), petrosian)
