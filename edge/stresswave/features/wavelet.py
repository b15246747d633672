"""Statistics of a five-level db4 decomposition with symmetric edges, as MATLAB and PyWavelets make it."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from stresswave.features.family import Family
from stresswave.features.scaled import Scaled

LOW_PASS_Q15 = (7549, 23424, 20673, -917, -6129, 1011, 1078, -347)
"""Daubechies' scaling filter with four vanishing moments, times 2**15."""

_LOW = np.array(LOW_PASS_Q15) / 2**16
_HIGH = _LOW[::-1] * np.tile([1, -1], 4)
_BANDS = {"d3": 3, "d4": 4, "d5": 5, "a5": 5}
_UNITS = 2.0 ** np.array(list(_BANDS.values()))
_N_LEVELS = 5
_FIRST_KEPT_LEVEL = 3


@lru_cache(maxsize=8)
def _layout(n: int) -> tuple[list[NDArray[np.intp]], NDArray[np.float64]]:
    """For each level, the eight samples under each coefficient, with the signal mirrored at its ends.

    Then a matrix that adds up the kept coefficients, side by side, into their bands.
    """
    levels = []
    for _ in range(_N_LEVELS):
        mirrored = np.pad(np.arange(n), (6, 7), mode="symmetric")
        n = (n + 7) // 2
        levels.append(np.array(mirrored[2 * np.arange(n)[:, None] + np.arange(8)], np.intp))
    lengths = [len(levels[level - 1]) for level in _BANDS.values()]
    return levels, np.repeat(np.eye(len(_BANDS)), lengths, axis=0)


def _filtered(under_taps: NDArray[np.float64], taps: NDArray[np.float64]) -> NDArray[np.float64]:
    halved = taps @ under_taps
    halved += 0.5
    return np.floor(halved, out=halved)


def _sums(normalised: NDArray[np.int32]) -> tuple[NDArray[np.float64], ...]:
    """Floats hold these whole numbers exactly, and numpy multiplies their matrices faster."""
    levels, in_band = _layout(normalised.shape[1])
    approximation, bands = normalised.T.astype(np.float64), []
    for level, taps_at in enumerate(levels, 1):
        under_taps = approximation.take(taps_at.T, axis=0).reshape(8, -1)
        approximation = _filtered(under_taps, _LOW).reshape(len(taps_at), -1)
        if level >= _FIRST_KEPT_LEVEL:
            bands.append(_filtered(under_taps, _HIGH).reshape(len(taps_at), -1))
    kept = np.concatenate([*bands, approximation]).T
    return in_band.sum(axis=0), kept @ in_band, np.abs(kept) @ in_band, kept * kept @ in_band


def wavelet_sums(normalised: NDArray[np.int32]) -> NDArray[np.int64]:
    """The count, sum, sum of magnitudes and sum of squares of D3, D4, D5 and A5: (n_channels, 4, 4).

    Input is within ±32767. The taps' magnitudes add up to 1.87 × 2**15, so a sum of products fits 32 bits.
    Each level is halved, which keeps its coefficients within 16 bits.
    """
    return np.stack(np.broadcast_arrays(*_sums(normalised)), axis=2).astype(np.int64)


def wavelet_statistics(samples: NDArray[np.int32]) -> NDArray[np.float64]:
    """Mean magnitude (µV), mean power (µV²) and standard deviation (µV) of each band: (n_channels, 4, 3)."""
    return _statistics(Scaled(samples))


def _statistics(window: Scaled) -> NDArray[np.float64]:
    n, total, magnitude, squares = _sums(window.normalised)
    unit_uv = window.step_uv[:, None] * _UNITS
    statistics = np.empty((*unit_uv.shape, 3))
    statistics[..., 0] = magnitude / n * unit_uv
    statistics[..., 1] = squares / n * unit_uv**2
    statistics[..., 2] = np.sqrt(n * squares - total * total) / n * unit_uv
    return statistics


FAMILY = Family(
    "wavelet",
    tuple(f"{band}_{what}" for band in _BANDS for what in ("mean_abs", "power", "std")),
    wavelet_statistics,
    compute_scaled=_statistics,
)
