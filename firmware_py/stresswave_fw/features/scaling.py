"""Block floating point, and sums of products that are wider than a machine word."""

import micropython
from micropython import const

from stresswave_fw.generated.model import UV_PER_STEP
from stresswave_fw.signal.buffers import Work
from stresswave_fw.signal.window import Window

_BIAS = const(1 << 28)
_HALF = const(1 << 15)


@micropython.viper
def _shift_left(samples: ptr16, shift: int, shifted: ptr16) -> int:
    for i in range(512):
        shifted[i] = ((samples[i] - _HALF) << shift) + _HALF
    return shift


@micropython.viper
def _products(a: ptr32, b: ptr32, start: int, stop: int, result: ptr32) -> int:
    """Long multiplication in 12-bit digits. Returns the sum's top part; its low 24 bits go to `result`."""
    high = 0
    low = 0
    for i in range(start, stop):
        x = a[i] - _BIAS
        y = b[i] - _BIAS
        middle = (x >> 12) * (y & 0xFFF) + (x & 0xFFF) * (y >> 12)
        low += (x & 0xFFF) * (y & 0xFFF) + ((middle & 0xFFF) << 12)
        high += (x >> 12) * (y >> 12) + (middle >> 12) + (low >> 24)
        low &= 0xFFFFFF
    result[0] = low
    return high


def normalise(window: Window, channel: int) -> float:
    """Put the channel in `work.short`, shifted until its peak has 15 bits. Returns the new step in µV."""
    shift = 0
    while shift < 15 and window.peaks[channel] << shift < _HALF // 2:
        shift += 1
    _shift_left(window.samples[channel], shift, window.work.short)
    return UV_PER_STEP / (1 << shift)


def sum_of_products(left: ptr32, right: ptr32, start: int, stop: int, work: Work) -> int:
    """Exact, for up to 408 pairs of 23-bit values."""
    return (_products(left, right, start, stop, work.result) << 24) + work.result[0]
