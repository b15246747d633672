"""The first steps of the integer families, done once for all of them."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from stresswave.features import spectrum
from stresswave.features.scaling import normalise

WHOLE_BINS = range(4, 164, 4)
"""Whole frequencies, 1 to 40 Hz."""
ALL_BINS = (*(k for k in range(2, 120) if k % 4), *WHOLE_BINS)
"""The quarters of a hertz between them, from 0.5 to 30 Hz, and then the whole frequencies."""


class Scaled:
    """A conditioned window after `normalise`, and its spectrum once a family has asked for that."""

    def __init__(self, samples: NDArray[np.int32]) -> None:
        self.normalised, self.step_uv = normalise(samples)
        self._parts: NDArray[np.float64] | None = None

    def parts(self, bins: Sequence[int]) -> NDArray[np.float64]:
        """`spectrum.transform` at `ALL_BINS` or `WHOLE_BINS`. The second is free after the first."""
        if self._parts is None or self._parts.shape[2] < len(bins):
            self._parts = spectrum.transform(spectrum.taper(self.normalised), bins)
        return self._parts[..., -len(bins) :]
