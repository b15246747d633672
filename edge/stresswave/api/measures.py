"""One function for each measure, over the last axis, as docs/internals/signal-path.md defines it."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from stresswave.errors import InputError
from stresswave.features import bands, wavelet
from stresswave.features.lempel_ziv import lempel_ziv as _lempel_ziv
from stresswave.features.petrosian import petrosian as _petrosian
from stresswave.signal import SFREQ, UV_PER_STEP, WINDOW

_MAX_STEPS = 2**15 - 1


def petrosian(samples_uv: ArrayLike) -> NDArray[np.float64]:
    """Petrosian's fractal dimension (Petrosian, 1995): (..., n_times) to (...)."""
    return _petrosian(to_steps(samples_uv))


def lempel_ziv(samples_uv: ArrayLike) -> NDArray[np.float64]:
    """Normalised Lempel-Ziv complexity about the median (Lempel and Ziv, 1976): (..., n_times) to (...)."""
    return _lempel_ziv(to_steps(samples_uv))


def band_energies(samples_uv: ArrayLike) -> NDArray[np.float64]:
    """Delta, theta, alpha and beta energy in µV²: (..., 512) at 256 Hz to (..., 4)."""
    steps = to_steps(samples_uv, n_times=WINDOW)
    return bands.band_energies(steps.reshape(-1, WINDOW)).reshape(*steps.shape[:-1], 4)


def energy_ratios(samples_uv: ArrayLike) -> NDArray[np.float64]:
    """The bands' relative energy ratios (Sulaiman and others, 2011): (..., 512) at 256 Hz to (..., 4)."""
    return bands.energy_ratios(band_energies(samples_uv))


def wavelet_statistics(samples_uv: ArrayLike) -> NDArray[np.float64]:
    """Mean magnitude, mean power and deviation of db4's D3, D4, D5 and A5: (..., 512) to (..., 4, 3)."""
    steps = to_steps(samples_uv, n_times=WINDOW)
    return wavelet.wavelet_statistics(steps.reshape(-1, WINDOW)).reshape(*steps.shape[:-1], 4, 3)


def to_steps(samples_uv: ArrayLike, *, n_times: int | None = None) -> NDArray[np.int32]:
    """Conditioned microvolts as the signal path's integers. It undoes `Window.samples_uv` exactly."""
    steps = np.rint(np.asarray(samples_uv, np.float64) / UV_PER_STEP)
    if not steps.ndim or steps.shape[-1] < 3 or n_times not in (None, steps.shape[-1]):
        wanted = f"{n_times} samples at {SFREQ} Hz" if n_times else "at least 3 samples"
        raise InputError(f"The last axis must have {wanted}, got the shape {steps.shape}.")
    if not np.all(np.abs(steps) <= _MAX_STEPS + 1):
        raise InputError(
            f"The samples must be filtered microvolts, within ±{_MAX_STEPS * UV_PER_STEP:.0f} and not NaN. "
            "stresswave.windows gives those."
        )
    return steps.astype(np.int32)
