"""Welch's method in integers: three half-overlapping Hamming segments of 256 samples."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from stresswave.signal.settings import SFREQ, WINDOW

SEGMENT = 256
N_FFT = 1024
"""Bin k is at k / 4 Hz."""

HAMMING_Q15 = np.rint(32767 * (0.54 - 0.46 * np.cos(2 * np.pi * np.arange(SEGMENT) / SEGMENT))).astype(
    np.int32
)
COSINE_Q11 = np.rint(2048 * np.cos(2 * np.pi * np.arange(N_FFT) / N_FFT)).astype(np.int32)

_STARTS = range(0, WINDOW - SEGMENT + 1, SEGMENT // 2)
_HALVES = np.arange(len(_STARTS))[:, None] + np.arange(2)
"""Each segment is two of the window's stretches of half a segment."""

DENSITY_PER_SUM = 2 / (len(_STARTS) * SFREQ * float(np.sum((HAMMING_Q15 / 2**15) ** 2)))
"""Turns one bin's sum of squares into a one-sided density, in squared input steps for each Hz.

The shifts (18 and 8) cancel the tables' scales (15 and 11).
"""


@lru_cache(maxsize=4)
def _basis(bins: Sequence[int]) -> NDArray[np.float64]:
    phases = np.arange(SEGMENT)[:, None] * np.array(bins)
    return np.array(COSINE_Q11[np.hstack([phases, phases - N_FFT // 4]) % N_FFT], np.float64) * 2.0**-8


def taper(normalised: NDArray[np.int32]) -> NDArray[np.float64]:
    """Each channel's three segments under the Hamming window: (3 n_channels, 256), whole numbers."""
    tapered = normalised.reshape(len(normalised), -1, SEGMENT // 2).take(_HALVES, axis=1).reshape(-1, SEGMENT)
    tapered *= HAMMING_Q15
    tapered += 2**17
    tapered >>= 18
    return tapered.astype(np.float64)


def transform(tapered: NDArray[np.float64], bins: Sequence[int]) -> NDArray[np.float64]:
    """The cosine and sine part of each segment at `bins`: (n_channels, 6, n_bins), whole numbers.

    Samples are within ±32767. A tapered sample has 13 bits and the taper's mean is 0.54, so a sum of 256
    products with the 12-bit table stays under 1.2e9. By Parseval's theorem the results' squares, over any
    bins, add up to less than 2**49. So the floats that hold all of these are exact.
    """
    parts: NDArray[np.float64] = tapered.dot(_basis(bins))
    parts += 0.5
    return np.floor(parts, out=parts).reshape(-1, 2 * len(_STARTS), len(bins))


def band_matrix(bands_hz: tuple[tuple[float, float], ...], bins: Sequence[int]) -> NDArray[np.float64]:
    """(n_bands, n_bins), with 1 where a bin is in a band. A band holds its lower edge and not its upper."""
    hz = np.array(bins) * SFREQ / N_FFT
    return np.array([(hz >= low) & (hz < high) for low, high in bands_hz], np.float64)
