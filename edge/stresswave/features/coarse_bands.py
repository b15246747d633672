"""RER from the spectrum at whole frequencies only, which is a quarter of the work on a microcontroller."""

import numpy as np
from numpy.typing import NDArray

from stresswave.features import spectrum
from stresswave.features.bands import BANDS_HZ
from stresswave.features.family import Family
from stresswave.features.scaled import WHOLE_BINS, Scaled

_IN_BAND = spectrum.band_matrix(tuple(BANDS_HZ.values()), WHOLE_BINS)


def _compute(samples: NDArray[np.int32]) -> NDArray[np.float64]:
    parts = Scaled(samples).parts(WHOLE_BINS)
    densities = np.maximum((parts * parts).sum(axis=1) @ _IN_BAND.T, 1) / _IN_BAND.sum(axis=1)
    ratios: NDArray[np.float64] = np.abs(np.log10(densities / densities.sum(axis=1, keepdims=True)))
    return ratios


FAMILY = Family("rer_1hz", tuple(f"{band}_rer" for band in BANDS_HZ), _compute)
