"""Statistics of a five-level db4 decomposition with symmetric edges."""

import math

import micropython
from micropython import const

from stresswave_fw.features.scaling import normalise, sum_of_products
from stresswave_fw.signal.buffers import Work, halves
from stresswave_fw.signal.window import Window

_TYPING = const(0)
if _TYPING:
    from collections.abc import Iterator

_BIAS = const(1 << 28)
_HALF = const(1 << 15)
_LOW_PASS = [7549, 23424, 20673, -917, -6129, 1011, 1078, -347]
_HIGH_PASS = [_LOW_PASS[7 - k] * (-1) ** k for k in range(8)]
_FILTERS = halves([_HALF + tap for tap in _LOW_PASS + _HIGH_PASS])
_LEVELS = (3, 4, 5, 5)


@micropython.viper
def _convolve(samples: ptr16, n: int, taps: ptr16, first_tap: int, coefficients: ptr32) -> int:
    """Filter `n` samples, keeping every other result, halved. Returns how many that makes."""
    n_out = (n + 7) >> 1
    for i in range(n_out):
        total = _HALF
        for k in range(8):
            at = 2 * i + k - 6
            if at < 0:
                at = -1 - at
            elif at >= n:
                at = 2 * n - 1 - at
            total += (samples[at] - _HALF) * (taps[first_tap + k] - _HALF)
        coefficients[i] = (total >> 16) + _BIAS
    return n_out


@micropython.viper
def _narrow(coefficients: ptr32, n: int, samples: ptr16) -> int:
    for i in range(n):
        samples[i] = coefficients[i] - _BIAS + _HALF
    return n


def wavelet_sums(work: Work) -> list[tuple[int, int, int, int]]:
    """The count, sum, sum of magnitudes and sum of squares of D3, D4, D5 and A5. Uses up `work.short`."""
    n, sums = 512, []
    for level in range(1, 6):
        if level >= 3:
            sums.append(_sums(work, _convolve(work.short, n, _FILTERS, 8, work.first)))
        n = _narrow(work.first, _convolve(work.short, n, _FILTERS, 0, work.first), work.short)
    sums.append(_sums(work, n))
    return sums


def compute(window: Window) -> "Iterator[float]":
    for channel in range(len(window.samples)):
        step_uv = normalise(window, channel)
        for band, (n, total, magnitude, squares) in enumerate(wavelet_sums(window.work)):
            unit_uv = step_uv * (1 << _LEVELS[band])
            deviation = math.sqrt(n * squares - total * total) / n
            yield magnitude / n * unit_uv
            yield squares / n * unit_uv**2
            yield deviation * unit_uv


def _sums(work: Work, n: int) -> tuple[int, int, int, int]:
    total = magnitude = 0
    for i in range(n):
        value = work.first[i] - _BIAS
        total += value
        magnitude += abs(value)
    return n, total, magnitude, sum_of_products(work.first, work.first, 0, n, work)
