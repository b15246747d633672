"""Hinich's tests of Gaussianity and linearity (Hinich, 1982).

The normalised bispectrum is averaged in squares of the frequency plane. For a Gaussian signal each square's
statistic is chi-squared with two degrees of freedom. For any other linear one it is non-central chi-squared,
with the same non-centrality throughout the plane.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from stresswave.features.family import Family
from stresswave.features.papers.bifrequency import F1, F2, MAX_HZ, N_FFT
from stresswave.features.series import centred, checked

C = 0.51
SIDE = round(N_FFT**C)
"""The side of a square, in bins."""

# The domain's edges cut the squares, which leaves six pieces.
_, _SQUARE = np.unique((F1 - 1) // SIDE * N_FFT + (F2 - 1) // SIDE, return_inverse=True)
_IN_SQUARE = np.eye(_SQUARE.max() + 1)[_SQUARE]
_RELATIVE_SIZE = _IN_SQUARE.sum(axis=0) / _IN_SQUARE.sum(axis=0).mean()
_BINS = np.arange(MAX_HZ + 1)
_NEARBY = (np.abs(_BINS[:, None] - _BINS) <= SIDE // 2) & (_BINS[:, None] > 0)
_SMOOTH = _NEARBY / _NEARBY.sum(axis=0)
# Tukey's taper on an eighth of each end.
_TAPER = np.sin(np.pi / 2 * np.minimum(np.bartlett(N_FFT + 2)[1:-1] * 4, 1)) ** 2
_TINY = np.finfo(np.float64).tiny

DEGREES_OF_FREEDOM = 2 * _IN_SQUARE.shape[1]


@dataclass(frozen=True, eq=False)
class HinichTests:
    """Each array has a value for each series.

    `statistic` is S, and `false_alarm` the chance of so large an S from a Gaussian signal. `range_ratio` is
    the squares' interquartile range over the one that their mean `non_centrality` predicts: a signal that is
    not Gaussian is linear if this is near 1 or below, and not if it is far above.
    """

    statistic: NDArray[np.float64]
    false_alarm: NDArray[np.float64]
    non_centrality: NDArray[np.float64]
    range_ratio: NDArray[np.float64]


def hinich(samples: ArrayLike) -> HinichTests:
    """Both tests over the last axis, for samples at 256 Hz. A flat signal has S = 0."""
    squares = _square_statistics(centred(checked(samples, "Hinich's test", N_FFT)))
    statistic = squares.sum(axis=-1)
    non_centrality = np.maximum(squares.mean(axis=-1) - 2, 0)
    # A piece's non-centrality grows with its size, so each is moved to what one of the mean size would give.
    moved = np.sqrt(squares) + np.sqrt(non_centrality)[..., None] * (1 - np.sqrt(_RELATIVE_SIZE))
    lower, upper = np.quantile(moved**2, [0.25, 0.75], axis=-1)
    range_ratio = (upper - lower) / interquartile_range(non_centrality)
    return HinichTests(statistic, _chi_squared_tail(statistic), non_centrality, range_ratio)


def _square_statistics(array: NDArray[np.float64]) -> NDArray[np.float64]:
    # A linear filter changes neither hypothesis. This one flattens a steep spectrum such as EEG's, whose
    # leakage would otherwise look like phase coupling.
    before = np.concatenate([array[..., :1], array[..., :-1]], axis=-1)
    likeness = (array * before).sum(axis=-1) / ((before * before).sum(axis=-1) + _TINY)
    changes = array - likeness[..., None] * before
    n_records = array.shape[-1] // N_FFT
    records = changes[..., : n_records * N_FFT].reshape(*array.shape[:-1], n_records, N_FFT)
    spectra = np.fft.rfft(records * _TAPER)[..., : MAX_HZ + 1]
    power = (np.abs(spectra) ** 2).mean(axis=-2, keepdims=True) @ _SMOOTH
    white = spectra / np.sqrt(power + 1e-12 * power.max(axis=-1, keepdims=True) + _TINY)
    triples = white[..., F1] * white[..., F2] * white[..., F1 + F2].conj()
    # With independent phases the variance of a sum is the sum of the squared magnitudes. Using the actual
    # ones keeps the test's level where the spectrum has peaks or notches narrower than a square.
    variance = (np.abs(triples) ** 2).sum(axis=-2) @ _IN_SQUARE * _taper_costs()
    statistics: NDArray[np.float64] = 2 * np.abs(triples.sum(axis=-2) @ _IN_SQUARE) ** 2 / (variance + _TINY)
    return statistics


@lru_cache(maxsize=1)
def _taper_costs() -> NDArray[np.float64]:
    """The taper makes neighbouring bins alike. That raises each sum's variance by this factor."""
    likeness = np.fft.fft(_TAPER**2) / np.sum(_TAPER**2)
    costs = []
    for inside in _IN_SQUARE.T > 0:
        f1, f2 = F1[inside], F2[inside]
        straight = likeness[f1[:, None] - f1] * likeness[f2[:, None] - f2]
        crossed = likeness[f1[:, None] - f2] * likeness[f2[:, None] - f1]
        pairs = (straight + crossed) * likeness[f1 + f2 - (f1 + f2)[:, None]]
        costs.append(pairs.sum().real / pairs.trace().real)
    return np.array(costs)


def _chi_squared_tail(statistic: NDArray[np.float64]) -> NDArray[np.float64]:
    """For an even number of degrees of freedom it is a finite Poisson sum."""
    terms = np.cumprod(statistic[..., None] / 2 / np.arange(1, DEGREES_OF_FREEDOM // 2), axis=-1)
    tail: NDArray[np.float64] = np.exp(-statistic / 2) * (1 + terms.sum(axis=-1))
    return tail


def interquartile_range(non_centrality: NDArray[np.float64]) -> NDArray[np.float64]:
    """Of a non-central chi-squared variable with two degrees of freedom, to within 0.5 %."""
    centres, ratios = _range_table()
    return np.asarray(np.interp(np.sqrt(non_centrality), centres, ratios) * np.sqrt(1 + non_centrality))


@lru_cache(maxsize=1)
def _range_table() -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The variable's root has Rice's density. The range over sqrt(1 + non-centrality) soon levels off."""
    centres, step = np.linspace(0, 10, 41), 0.025
    radii = np.arange(step / 2, 16, step)
    ranges = []
    for centre in centres:
        shares = step * np.cumsum(radii * np.exp(-(radii**2 + centre**2) / 2) * np.i0(radii * centre))
        lower, upper = np.interp([0.25, 0.75], shares, radii + step / 2)
        ranges.append(upper**2 - lower**2)
    return centres, np.array(ranges) / np.sqrt(1 + centres**2)


def _compute(samples: NDArray[np.int32]) -> NDArray[np.float64]:
    tests = hinich(samples)
    return np.stack([tests.statistic, tests.false_alarm, tests.range_ratio], axis=-1)


FAMILY = Family("hinich", ("hinich_statistic", "hinich_false_alarm", "hinich_range_ratio"), _compute)
