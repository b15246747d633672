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


def _legendre(n_curves: int) -> NDArray[np.int32]:
    x = (2 * np.arange(WINDOW) + 1) / WINDOW - 1
    curves = [np.ones(WINDOW), x]
    for n in range(1, n_curves):
        curves.append(((2 * n + 1) * x * curves[n] - n * curves[n - 1]) / (n + 1))
    scales = np.sqrt(2 * np.arange(1, n_curves + 1) + 1) * 2**12
    return np.asarray(np.rint(curves[1:] * scales[:, None]), np.int32)


CURVES_Q12 = _legendre(5)
"""Legendre polynomials from degree 1, each with a mean square of 1. Five follow waves of up to 0.8 Hz."""


def without_sway(samples: NDArray[np.int32]) -> NDArray[np.int32]:
    """Each channel less its projection on each curve in turn. No sum reaches 2**31."""
    for curve in CURVES_Q12:
        sizes = samples @ (curve >> 6) >> 15
        samples = saturate(samples - (sizes[:, None] * curve >> 12), MAX_STEP)
    return samples
