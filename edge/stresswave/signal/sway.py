"""Takes slow sway, as from sweat or rolling eyes, out of a window that would otherwise be given up."""

import numpy as np
from numpy.typing import NDArray

from stresswave.signal.conditioning import MAX_STEP
from stresswave.signal.saturation import saturate
from stresswave.signal.settings import WINDOW, steps

MAX_SWAY = steps(400)
"""Past this the electrode itself is likely to be moving, and the EEG under the sway cannot be trusted."""

MIN_KEPT = 320
"""What must be left after blinks are cut from the rest: room for one. More of them mean a loose reference."""

_DEGREES = np.arange(1, 6)  # Over 2 s, these follow waves of up to about 0.8 Hz.
_POLYNOMIALS = np.polynomial.legendre.legvander((2 * np.arange(WINDOW) + 1) / WINDOW - 1, _DEGREES[-1])
CURVES_Q12 = np.rint(_POLYNOMIALS[:, 1:] * np.sqrt(2 * _DEGREES + 1) * 2**12).astype(np.int32).T
"""Legendre polynomials, each with a mean square of 1."""


def without_sway(samples: NDArray[np.int32]) -> NDArray[np.int32]:
    """Each channel less its projection on each curve in turn. No sum reaches 2**31."""
    for curve in CURVES_Q12:
        sizes = samples @ (curve >> 6) >> 15
        samples = saturate(samples - (sizes[:, None] * curve >> 12), MAX_STEP)
    return samples
