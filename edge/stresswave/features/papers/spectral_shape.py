"""Shannon entropy and centroids of a window's Welch spectrum, from 0.5 to 30 Hz."""

import numpy as np
from numpy.typing import NDArray

from stresswave.features import spectrum
from stresswave.features.bands import BANDS_HZ
from stresswave.features.family import Family
from stresswave.features.scaling import normalise
from stresswave.signal import SFREQ

_BINS = range(2, 120)
_HZ = np.array(_BINS) * SFREQ / spectrum.N_FFT
_IN_BAND = spectrum.band_matrix((*BANDS_HZ.values(), (0.5, 30.0)), _BINS).T


def spectral_shape(samples: NDArray[np.int32]) -> NDArray[np.float64]:
    """The entropy in bits, then the centroid in Hz of each band and of all four: (n_channels, 6).

    A flat channel counts as having a level spectrum.
    """
    parts = spectrum.transform(spectrum.taper(normalise(samples)[0]), _BINS)
    power = np.maximum((parts * parts).sum(axis=1), 1)
    shares = power / power.sum(axis=1, keepdims=True)
    entropy = -(shares * np.log2(shares)).sum(axis=1)
    return np.column_stack([entropy, (shares * _HZ) @ _IN_BAND / (shares @ _IN_BAND)])


FAMILY = Family(
    "spectral_shape", ("entropy", *(f"{band}_centroid" for band in BANDS_HZ), "centroid"), spectral_shape
)
