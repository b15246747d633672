"""Subtracts harmonics of the mains that a low sampling rate has folded into the EEG, as 100 Hz is at 125 Hz.

A notch there would take EEG with it. But a harmonic keeps in step with the fundamental, so it can be built
from that, and one size and phase fitted to the whole stretch. The fit takes 64-bit sums.
The board, at 250 Hz, has no need of it.
"""

import numpy as np
from numpy.typing import NDArray

from stresswave.signal.saturation import saturate
from stresswave.stream import UV_PER_COUNT

_BITS = 14
_N_TURNS = 6
_MAX_GAIN = 8 << _BITS
"""The fundamental comes in steps of 8 counts, so this is a harmonic of its own size."""
_MIN_UV = 10.0
"""A smaller fit may well be EEG."""


def subtract(
    changes: NDArray[np.int32], fundamental: NDArray[np.int32], harmonics: tuple[int, ...], trusted: slice
) -> None:
    """Take `harmonics` out of `changes`, in place, fitting them to the `trusted` ones.

    `fundamental` holds the real and the imaginary part of a complex wave of 16 bits.
    """
    # The square root of a whole number this small is rounded down alike on every machine.
    length = np.sqrt((fundamental.astype(np.int64) ** 2).sum(axis=0)).astype(np.int32) + 1
    cos, sin = (fundamental << _BITS) // length
    waves = {1: fundamental}
    for harmonic in range(2, max(harmonics) + 1):
        real, imaginary = waves[harmonic - 1]
        waves[harmonic] = np.stack([real * cos - imaginary * sin, real * sin + imaginary * cos]) >> _BITS

    # Two harmonics can fold onto nearly one frequency, so each is fitted in turn to what the other leaves.
    fitted = dict.fromkeys(harmonics, np.zeros_like(length))
    for harmonic in harmonics * (_N_TURNS if len(harmonics) > 1 else 1):
        rest = changes - sum(np.diff(wave) for other, wave in fitted.items() if other != harmonic)
        fitted[harmonic] = _fit(rest[:, trusted], waves[harmonic], trusted)
    total = np.sum(list(fitted.values()), axis=0, dtype=np.int32)
    changes -= np.diff(total) * (np.abs(total).max(axis=1, keepdims=True) >= _MIN_UV / UV_PER_COUNT)


def _fit(changes: NDArray[np.int32], parts: NDArray[np.int32], trusted: slice) -> NDArray[np.int32]:
    slopes = np.diff(parts)[..., trusted].astype(np.int64)
    energies = (slopes * slopes).sum(axis=2, keepdims=True) + 1
    gains = saturate(((slopes * changes).sum(axis=2, keepdims=True) << _BITS) // energies, _MAX_GAIN)
    return np.asarray((gains * parts).sum(axis=0) >> _BITS, np.int32)
