"""Statistics of a five-level db4 decomposition with symmetric edges, as MATLAB and PyWavelets make it."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from stresswave.features.family import Family
from stresswave.features.scaled import Scaled

LOW_PASS_Q15 = (7549, 23424, 20673, -917, -6129, 1011, 1078, -347)
"""Daubechies' scaling filter with four vanishing moments, times 2**15."""

_LOW = np.array(LOW_PASS_Q15) / 2**16
_FILTERS = (_LOW, _LOW[::-1] * np.tile([1, -1], 4))
"""The low-pass and the high-pass, halved."""
_RUN = 8
"""Neighbouring coefficients share most of their inputs, so this many are computed from one copy of those."""
_BANDS = {"d3": 3, "d4": 4, "d5": 5, "a5": 5}
_UNITS = 2.0 ** np.array(list(_BANDS.values()))
_N_LEVELS = 5
_FIRST_KEPT_LEVEL = 3


@dataclass(frozen=True, eq=False)
class _Layout:
    """Positions in one flat array that holds a 1, the samples, and then each level's coefficients.

    A level has the positions of each run's inputs, its filters, and the stretch for its results. `kept`
    lists each channel's coefficients of the four bands, and `in_band` adds them up.
    """

    size: int
    levels: list[tuple[NDArray[np.intp], NDArray[np.float64], slice]]
    kept: NDArray[np.intp]
    in_band: NDArray[np.float64]
    counts: NDArray[np.float64]


def _run_matrix(taps: NDArray[np.float64]) -> NDArray[np.float64]:
    """From a run's inputs to its coefficients. The last row meets a constant 1, which makes `floor` round."""
    columns = [np.pad(taps, (2 * k, 2 * (_RUN - 1 - k))) for k in range(_RUN)]
    return np.vstack([np.transpose(columns), np.full(_RUN, 0.5)])


@lru_cache(maxsize=8)
def _layout(n_channels: int, n: int) -> _Layout:
    approximation = 1 + np.arange(n_channels * n).reshape(n_channels, n)
    size, levels, bands = 1 + approximation.size, [], []
    for level in range(1, _N_LEVELS + 1):
        mirrored = np.pad(approximation, ((0, 0), (6, 7 + 2 * _RUN)), mode="symmetric")
        n = (n + 7) // 2
        runs = np.arange(0, 2 * n, 2 * _RUN)[:, None] + np.arange(2 * _RUN + 6)
        inputs = mirrored[:, runs].reshape(-1, runs.shape[1])
        filters = np.hstack([_run_matrix(taps) for taps in _FILTERS[: 1 + (level >= _FIRST_KEPT_LEVEL)]])
        results = size + np.arange(len(inputs) * filters.shape[1]).reshape(len(inputs), -1, _RUN)
        levels.append((np.pad(inputs, ((0, 0), (0, 1))), filters, slice(size, size + results.size)))
        approximation, *detail = (each.reshape(n_channels, -1)[:, :n] for each in results.swapaxes(0, 1))
        size += results.size
        bands += detail
    lengths = [band.shape[1] for band in (*bands, approximation)]
    in_band = np.repeat(np.eye(len(lengths)), lengths, axis=0)
    return _Layout(size, levels, np.hstack([*bands, approximation]), in_band, in_band.sum(axis=0))


def _sums(normalised: NDArray[np.int32]) -> tuple[NDArray[np.float64], ...]:
    """Floats hold these whole numbers exactly, and numpy multiplies their matrices faster."""
    layout = _layout(*normalised.shape)
    values = np.empty(layout.size)
    values[0], values[1 : 1 + normalised.size] = 1, normalised.ravel()
    for inputs, filters, results in layout.levels:
        np.floor(values.take(inputs).dot(filters).ravel(), out=values[results])
    kept, in_band = values.take(layout.kept), layout.in_band
    return layout.counts, kept.dot(in_band), np.abs(kept).dot(in_band), (kept * kept).dot(in_band)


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
    statistics = np.array([magnitude, squares * unit_uv, np.sqrt(n * squares - total * total)])
    statistics /= n
    statistics *= unit_uv
    return statistics.transpose(1, 2, 0)


FAMILY = Family(
    "wavelet",
    tuple(f"{band}_{what}" for band in _BANDS for what in ("mean_abs", "power", "std")),
    wavelet_statistics,
    compute_scaled=_statistics,
)
