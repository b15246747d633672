"""Energy in the four classic bands, and their relative energy ratios (Sulaiman and others, 2011)."""

import numpy as np
from numpy.typing import NDArray

from stresswave.features import spectrum
from stresswave.features.family import Family
from stresswave.features.scaling import normalise
from stresswave.signal import SFREQ, Window

BANDS_HZ = {"delta": (0.5, 4.0), "theta": (4.0, 8.0), "alpha": (8.0, 13.0), "beta": (13.0, 30.0)}

_BINS = range(2, 120)
_IN_BAND = spectrum.band_matrix(tuple(BANDS_HZ.values()), _BINS)
_WIDTHS_HZ = np.array([high - low for low, high in BANDS_HZ.values()])


def band_sums(normalised: NDArray[np.int32]) -> NDArray[np.int64]:
    """The spectrum's sum of squares in each band: (n_channels, 4)."""
    parts = spectrum.transform(normalised, _BINS)
    sums: NDArray[np.int64] = ((parts * parts).sum(axis=1) @ _IN_BAND.T).astype(np.int64)
    return sums


def band_energies(samples: NDArray[np.int32]) -> NDArray[np.float64]:
    """The area of Welch's spectrum in each band, in µV²: (n_channels, 4). It is never quite zero."""
    normalised, step_uv = normalise(samples)
    per_sum = spectrum.DENSITY_PER_SUM * SFREQ / spectrum.N_FFT * step_uv**2
    energies: NDArray[np.float64] = np.maximum(band_sums(normalised), 1) * per_sum[:, None]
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


def _compute(samples: NDArray[np.int32]) -> NDArray[np.float64]:
    energies = band_energies(samples)
    return np.hstack([energies, energy_ratios(energies)])


FAMILY = Family("rer", tuple(f"{band}_{what}" for what in ("energy", "rer") for band in BANDS_HZ), _compute)
