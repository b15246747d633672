"""Each channel's log power in seven bands, and how the channels move together in six.

The second part is the matrix logarithm of a band's correlation matrix. It ignores each electrode's gain,
and unlike plain correlation it discounts what two channels share only through a third.
"""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from stresswave.features import spectrum
from stresswave.features.family import Family
from stresswave.features.scaled import WHOLE_BINS, Scaled

POWER_BANDS_HZ = ((1, 4), (4, 8), (8, 10), (10, 13), (13, 20), (20, 30), (30, 41))
LINK_BANDS_HZ = ((1, 4), (4, 8), (8, 13), (13, 20), (20, 30), (30, 41))

RIDGE = 0.01
"""Added to each eigenvalue. Bridged electrodes, or fewer bins than channels, would make one zero."""

_IN_BAND = spectrum.band_matrix(POWER_BANDS_HZ + LINK_BANDS_HZ, WHOLE_BINS)


def cross_sums(normalised: NDArray[np.int32]) -> NDArray[np.float64]:
    """The real cross-spectrum summed over each power band, then each link band, as whole numbers.

    The shape is (13, n_channels, n_channels).
    """
    return _cross_sums(spectrum.transform(spectrum.taper(normalised), WHOLE_BINS))


def _cross_sums(parts: NDArray[np.float64]) -> NDArray[np.float64]:
    n_channels = len(parts)
    products = parts.transpose(2, 0, 1).copy() @ parts.T.copy()
    sums: NDArray[np.float64] = _IN_BAND.dot(products.reshape(len(WHOLE_BINS), -1))
    return sums.reshape(-1, n_channels, n_channels)


@lru_cache(maxsize=32)
def _above_diagonal(n_channels: int) -> NDArray[np.intp]:
    return np.flatnonzero(np.triu(np.ones((n_channels, n_channels)), 1))


def log_powers(samples: NDArray[np.int32]) -> NDArray[np.float64]:
    """The family's first part alone: (n_channels, 7)."""
    n_power = len(POWER_BANDS_HZ)
    return _of_samples(samples).ravel()[: len(samples) * n_power].reshape(-1, n_power)


def _of_samples(samples: NDArray[np.int32]) -> NDArray[np.float64]:
    return _compute(Scaled(samples))


def _compute(window: Scaled) -> NDArray[np.float64]:
    sums, step_uv, n_power = _cross_sums(window.parts(WHOLE_BINS)), window.step_uv, len(POWER_BANDS_HZ)
    energies = np.maximum(sums.diagonal(axis1=1, axis2=2), 1)
    powers: NDArray[np.float64] = np.log(energies[:n_power] * (spectrum.DENSITY_PER_SUM * step_uv**2)).T
    if len(step_uv) == 1:
        return powers

    amplitudes = np.sqrt(energies[n_power:])
    values, vectors = np.linalg.eigh(sums[n_power:] / (amplitudes[:, :, None] * amplitudes[:, None, :]))
    links = (vectors * np.log(values + RIDGE)[:, None, :]) @ vectors.transpose(0, 2, 1)
    pairs = links.reshape(len(links), -1).take(_above_diagonal(len(step_uv)), axis=1)
    return np.concatenate([powers, pairs], axis=None)


FAMILY = Family(
    "covariance",
    tuple(f"log_power_{low}_{high}" for low, high in POWER_BANDS_HZ),
    _of_samples,
    pair_measures=tuple(f"link_{low}_{high}" for low, high in LINK_BANDS_HZ),
    compute_scaled=_compute,
)
