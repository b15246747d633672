"""The first steps of the integer families, done once for all of them."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from stresswave.features import spectrum
from stresswave.features.scaling import normalise


class Scaled:
    """A conditioned window after `normalise`, with its tapered segments when a spectrum needs them."""

    def __init__(self, samples: NDArray[np.int32]) -> None:
        self.normalised, self.step_uv = normalise(samples)

    @cached_property
    def tapered(self) -> NDArray[np.float64]:
        return spectrum.taper(self.normalised)
