"""The indirect estimate of the bispectrum: the transform of third-order moments (Nikias and Mendel, 1993)."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike, NDArray

from stresswave.features.family import Family
from stresswave.features.papers import bifrequency
from stresswave.features.papers.bifrequency import F1, F1_HZ, F2, N_FFT
from stresswave.features.series import centred, checked
from stresswave.signal.settings import UV_PER_STEP

N_LAGS = N_FFT // 2
"""The most that the transform holds, which gives the sharpest peaks: about 2.5 Hz wide."""


def _parzen(lags: NDArray[np.int64]) -> NDArray[np.float64]:
    u = np.abs(lags) / N_LAGS
    return np.where(u <= 0.5, 1 - 6 * u**2 + 6 * u**3, 2 * (1 - u) ** 3)


_LAGS = np.arange(N_LAGS)
# The moments c(m, n) are symmetric: the plane of lags is three copies of the quadrant m, n >= 0, one for
# each sample of a triple that can come first. The copies share their edges and all three hold the origin.
_WEIGHTS = _parzen(_LAGS)[:, None] * _parzen(_LAGS) * _parzen(_LAGS[:, None] - _LAGS)
_WEIGHTS[0, 1:] /= 2
_WEIGHTS[1:, 0] /= 2
_WEIGHTS[0, 0] /= 3
_ANGLES = 2 * np.pi / N_FFT * F1_HZ[:, None] * _LAGS
_BASIS = np.vstack([np.cos(_ANGLES), np.sin(_ANGLES)])


def _magnitudes(samples: ArrayLike) -> NDArray[np.float64]:
    array = centred(checked(samples, "The bispectrum", N_FFT))
    n_times = array.shape[-1]
    rows = np.pad(array.reshape(-1, n_times), ((0, 0), (0, N_LAGS - 1)))
    moments = np.empty((len(rows), N_LAGS, N_LAGS))
    for row, of_row in zip(rows, moments, strict=True):
        ahead = sliding_window_view(row, n_times).copy()
        np.matmul(ahead * ahead[0], ahead.T, out=of_row)
    parts, n = _BASIS @ (moments * _WEIGHTS) @ _BASIS.T, len(F1_HZ)

    def quadrant(a: NDArray[np.intp], sign: int, b: NDArray[np.intp]) -> NDArray[np.complex128]:
        """The quadrant's transform at (sign × a, b)."""
        real = parts[:, a, b] - sign * parts[:, a + n, b + n]
        return np.asarray(real - 1j * (parts[:, a, b + n] + sign * parts[:, a + n, b]))

    total = quadrant(F1, 1, F2) + quadrant(F1 + F2, -1, F1) + quadrant(F1 + F2, -1, F2)
    magnitudes: NDArray[np.float64] = np.abs(total) / n_times
    return magnitudes.reshape(*array.shape[:-1], -1)


def bispectrum(samples: ArrayLike) -> NDArray[np.float64]:
    """|B(f1, f2)| of samples at 256 Hz, in their unit cubed: (..., 61, 31), indexed by Hz.

    The moments are the biased estimates, under Parzen's lag window.
    """
    return bifrequency.as_plane(_magnitudes(samples))


def _compute(samples: NDArray[np.int32]) -> NDArray[np.float64]:
    return bifrequency.region_sums(_magnitudes(samples) * UV_PER_STEP**3)


FAMILY = Family("bispectrum", bifrequency.measures("bispectrum"), _compute)
