"""The checks that every measure over the last axis makes of its input."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from stresswave.errors import InputError

MAX_PAIRED = 6000
"""Measures that compare every pair of samples need memory for the square of this."""


def checked(samples: ArrayLike, measure: str, shortest: int, longest: int | None = None) -> NDArray[Any]:
    """`samples` as an array of finite numbers whose last axis has a length that `measure` can use."""
    array = np.asarray(samples)
    n_times = array.shape[-1] if array.ndim else 0
    if n_times < shortest:
        raise InputError(f"{measure} needs at least {shortest} samples, got {n_times}.")
    if longest is not None and n_times > longest:
        raise InputError(f"{measure} takes at most {longest} samples, got {n_times}. Cut them into windows.")
    if array.dtype.kind not in "iu" and not (array.dtype.kind == "f" and np.isfinite(array).all()):
        raise InputError(f"{measure} needs finite, real samples. Cut out or fill the missing ones.")
    return array


def centred(samples: NDArray[Any]) -> NDArray[np.float64]:
    """Less the mean over the last axis. A flat series gives exact zeros, whatever its offset."""
    shifted: NDArray[np.float64] = np.subtract(samples, samples[..., :1], dtype=np.float64)
    shifted -= shifted.mean(axis=-1, keepdims=True)
    return shifted
