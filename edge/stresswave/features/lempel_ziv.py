"""Lempel-Ziv complexity (Lempel and Ziv, 1976) of a window split at its median."""

import math

import numpy as np
from numpy.typing import NDArray

from stresswave.features.family import Family


def phrase_count(symbols: bytes) -> int:
    """The number of phrases when each is the shortest that has not begun anywhere earlier."""
    n_phrases = start = 0
    while start < len(symbols):
        stop, match = start + 1, 0
        # A longer phrase cannot first occur before its own prefix does, so the search never goes back.
        while stop <= len(symbols) and (match := symbols.find(symbols[start:stop], match, stop - 1)) >= 0:
            stop += 1
        n_phrases += 1
        start = stop
    return n_phrases


def phrase_counts(samples: NDArray[np.int32]) -> NDArray[np.int64]:
    """The phrase count over the last axis, with 1 for a sample above the median and 0 for the rest."""
    n = samples.shape[-1]
    # No sample lies between the two middle values, so the lower one splits as their mean does.
    lower_median = np.partition(samples, (n - 1) // 2, axis=-1)[..., (n - 1) // 2, None]
    above = (samples > lower_median).reshape(-1, n)
    return np.array([phrase_count(row.tobytes()) for row in above], np.int64).reshape(samples.shape[:-1])


def lempel_ziv(samples: NDArray[np.int32]) -> NDArray[np.float64]:
    """The phrase count over the last axis, divided by n / log2 n, which noise approaches."""
    n = samples.shape[-1]
    complexity: NDArray[np.float64] = phrase_counts(samples).astype(np.float64) * (math.log2(n) / n)
    return complexity


FAMILY = Family("lempel_ziv", ("lempel_ziv",), lempel_ziv)
