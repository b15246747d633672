"""The direct estimate of the bicoherence: B(f1, f2) / sqrt(P(f1) P(f2) P(f1 + f2))."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from stresswave.features.family import Family
from stresswave.features.papers import bifrequency
from stresswave.features.papers.bifrequency import F1, F2, MAX_HZ, N_FFT
from stresswave.features.series import centred, checked

SEGMENT = 113
HOP = 57
"""A 2 s window is eight half-overlapping segments, each padded with zeros to the transform's length."""

_TAPER = np.hanning(SEGMENT + 2)[1:-1]
_FLOOR = 1e-12


def segment_spectra(samples: ArrayLike) -> NDArray[np.complex128]:
    """The transform of each Hann-tapered segment, from 0 to 60 Hz: (..., n_segments, 61)."""
    array = checked(samples, "The bicoherence", SEGMENT + HOP)
    starts = np.arange(0, array.shape[-1] - SEGMENT + 1, HOP)
    segments = centred(array[..., starts[:, None] + np.arange(SEGMENT)])
    return np.fft.rfft(segments * _TAPER, N_FFT)[..., : MAX_HZ + 1]


def _magnitudes(samples: ArrayLike) -> NDArray[np.float64]:
    spectra = segment_spectra(samples)
    power = (spectra.real**2 + spectra.imag**2).mean(axis=-2, keepdims=True)
    # The floor keeps a frequency that holds only rounding errors from being scaled up to full size.
    power += _FLOOR * power.max(axis=-1, keepdims=True) + np.finfo(np.float64).tiny
    white = spectra / np.sqrt(power)
    triples = white.take(F1, axis=-1)
    triples *= white.take(F2, axis=-1)
    triples *= white.conj().take(F1 + F2, axis=-1)
    magnitudes: NDArray[np.float64] = np.abs(triples.mean(axis=-2))
    return magnitudes


def bicoherence(samples: ArrayLike) -> NDArray[np.float64]:
    """|Bic(f1, f2)| of samples at 256 Hz: (..., 61, 31), indexed by Hz. It is zero for a flat signal.

    Steady, phase-coupled tones give 1. With this normalisation a burst can give more.
    """
    return bifrequency.as_plane(_magnitudes(samples))


def _compute(samples: NDArray[np.int32]) -> NDArray[np.float64]:
    return bifrequency.region_sums(_magnitudes(samples))


FAMILY = Family("bicoherence", bifrequency.measures("bicoherence"), _compute)
