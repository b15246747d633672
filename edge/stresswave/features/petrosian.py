"""Petrosian's fractal dimension (Petrosian, 1995)."""

import numpy as np
from numpy.typing import NDArray

from stresswave.features.family import Family


def sign_changes(samples: NDArray[np.int32]) -> NDArray[np.int64]:
    """How often the first difference changes sign, over the last axis. Zero counts as rising."""
    falling = samples[..., 1:] < samples[..., :-1]
    count: NDArray[np.int64] = (falling[..., 1:] != falling[..., :-1]).sum(axis=-1, dtype=np.int64)
    return count


def petrosian(samples: NDArray[np.int32]) -> NDArray[np.float64]:
    """The dimension over the last axis: 1 for a smooth line, a little more for a rough one."""
    n = samples.shape[-1]
    dimension: NDArray[np.float64] = np.log(n) / (np.log(n) + np.log(n / (n + 0.4 * sign_changes(samples))))
    return dimension


FAMILY = Family("petrosian", ("petrosian",), petrosian)
