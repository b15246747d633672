"""Energy in the four classic bands, and their relative energy ratios (Sulaiman and others, 2011)."""

import numpy as np
from numpy.typing import NDArray

from stresswave.features import spectrum
from stresswave.features.family import Family
from stresswave.features.scaled import ALL_BINS, Scaled
from stresswave.signal import SFREQ, Window

BANDS_HZ = {"delta": (0.5, 4.0), "theta": (4.0, 8.0), "alpha": (8.0, 13.0), "beta": (13.0, 30.0)}

_IN_BAND = np.tile(spectrum.band_matrix(tuple(BANDS_HZ.values()), ALL_BINS).T, (6, 1))
_WIDTHS_HZ = np.array([high - low for low, high in BANDS_HZ.values()])


def band_sums(normalised: NDArray[np.int32]) -> NDArray[np.int64]:
    """The spectrum's sum of squares in each band: (n_channels, 4)."""
    return _sums(spectrum.transform(spectrum.taper(normalised), ALL_BINS)).astype(np.int64)


def _sums(parts: NDArray[np.float64]) -> NDArray[np.float64]:
    sums: NDArray[np.float64] = (parts * parts).reshape(len(parts), -1).dot(_IN_BAND)
    return sums


def band_energies(samples: NDArray[np.int32]) -> NDArray[np.float64]:
    """The area of Welch's spectrum in each band, in µV²: (n_channels, 4). It is never quite zero."""
    return _energies(Scaled(samples))


def _energies(window: Scaled) -> NDArray[np.float64]:
    per_sum = spectrum.DENSITY_PER_SUM * SFREQ / spectrum.N_FFT * window.step_uv**2
    energies: NDArray[np.float64] = np.maximum(_sums(window.parts(ALL_BINS)), 1) * per_sum[:, None]
    return energies


def energy_ratios(energies: NDArray[np.float64]) -> NDArray[np.float64]:
    """RER = |log10(a band's density / the sum of the four)|. It falls as the band's share rises."""
    densities = energies / _WIDTHS_HZ
    ratios: NDArray[np.float64] = np.abs(np.log10(densities / densities.sum(axis=-1, keepdims=True)))
    return ratios


def band_powers_uv2(window: Window) -> dict[str, dict[str, float]]:
    """Channel -> band -> power."""
    rows = zip(window.channels, band_energies(window.samples).tolist(), strict=True)
    return {channel: dict(zip(BANDS_HZ, powers, strict=True)) for channel, powers in rows}


def _compute(window: Scaled) -> NDArray[np.float64]:
    energies = _energies(window)
    return np.concatenate([energies, energy_ratios(energies)], axis=1)


def _of_samples(samples: NDArray[np.int32]) -> NDArray[np.float64]:
    return _compute(Scaled(samples))


FAMILY = Family(
    "rer",
    tuple(f"{band}_{what}" for what in ("energy", "rer") for band in BANDS_HZ),
    _of_samples,
    compute_scaled=_compute,
)
