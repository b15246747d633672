"""Statistics of a five-level db4 decomposition with symmetric edges, as MATLAB and PyWavelets make it."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from stresswave.features.family import Family
from stresswave.features.scaling import normalise

LOW_PASS_Q15 = (7549, 23424, 20673, -917, -6129, 1011, 1078, -347)
"""Daubechies' scaling filter with four vanishing moments, times 2**15."""

_LOW = np.array(LOW_PASS_Q15, np.int64)
_FILTERS = np.stack([_LOW, _LOW[::-1] * np.tile([1, -1], 4)], axis=1)
_BANDS = {"d3": 3, "d4": 4, "d5": 5, "a5": 5}


@lru_cache(maxsize=8)
def _taps_at(n: int) -> NDArray[np.intp]:
    """For each coefficient, the eight samples under the filter, with the signal mirrored at its ends."""
    mirrored = np.pad(np.arange(n), (6, 7), mode="symmetric")
    return np.array(mirrored[2 * np.arange((n + 7) // 2)[:, None] + np.arange(8)], np.intp)


def wavelet_sums(normalised: NDArray[np.int32]) -> NDArray[np.int64]:
    """The count, sum, sum of magnitudes and sum of squares of D3, D4, D5 and A5: (n_channels, 4, 4).

    Input is within ±32767. The taps' magnitudes add up to 1.87 × 2**15, so a sum of products fits 32 bits.
    Each level is halved, which keeps its coefficients within 16 bits.
    """
    approximation, bands = normalised.astype(np.int64), []
    for _ in range(5):
        both = (approximation[:, _taps_at(approximation.shape[1])] @ _FILTERS + 2**15) >> 16
        approximation = both[..., 0]
        bands.append(both[..., 1])
    sums = [
        [np.full(len(band), band.shape[1]), band.sum(1), np.abs(band).sum(1), (band * band).sum(1)]
        for band in (*bands[2:], approximation)
    ]
    return np.array(sums, np.int64).transpose(2, 0, 1)


def wavelet_statistics(samples: NDArray[np.int32]) -> NDArray[np.float64]:
    """Mean magnitude (µV), mean power (µV²) and standard deviation (µV) of each band: (n_channels, 4, 3)."""
    normalised, step_uv = normalise(samples)
    n, total, magnitude, squares = np.moveaxis(wavelet_sums(normalised), 2, 0)
    unit_uv = step_uv[:, None] * 2.0 ** np.array(list(_BANDS.values()))
    deviation = np.sqrt(n * squares - total * total) / n
    return np.stack([magnitude / n * unit_uv, squares / n * unit_uv**2, deviation * unit_uv], axis=2)


FAMILY = Family(
    "wavelet",
    tuple(f"{band}_{what}" for band in _BANDS for what in ("mean_abs", "power", "std")),
    wavelet_statistics,
)
