"""Offset removal, low-pass, resampling to 256 Hz and high-pass, for one channel's window."""

import micropython
from micropython import const

from stresswave_fw.signal.buffers import GENERATED, Work

_BIAS = const(1 << 28)
_HALF = const(1 << 15)
_MAX_DIFFERENCE = const(65535)
_MAX_CHANGE = const((1 << 19) - 1)
_N_CHANGES = const(784)
_N_RESAMPLED = const(704)
_N_TAPS = const(94)
_LEAK = const(192)
_TRIANGLE = const(_LEAK * (_LEAK + 1) // 2)
_WINDOW = const(512)


@micropython.viper
def differences(counts: ptr32, changes: ptr32) -> int:
    """The 784 changes of 785 counts, saturated to 20 bits. Returns how many of the last 500 are zero."""
    n_still = 0
    for i in range(_N_CHANGES):
        change = counts[i + 1] - counts[i]
        if change > _MAX_CHANGE:
            change = _MAX_CHANGE
        elif change < -_MAX_CHANGE:
            change = -_MAX_CHANGE
        elif change == 0 and i >= _N_CHANGES - 500:
            n_still += 1
        changes[i] = change + _BIAS
    return n_still


@micropython.viper
def _narrow(changes: ptr32) -> int:
    """Saturate to 17 bits, now that the hum is out."""
    for i in range(_N_CHANGES):
        change = changes[i]
        if change > _BIAS + _MAX_DIFFERENCE:
            change = _BIAS + _MAX_DIFFERENCE
        elif change < _BIAS - _MAX_DIFFERENCE:
            change = _BIAS - _MAX_DIFFERENCE
        changes[i] = change
    return _N_CHANGES


@micropython.viper
def _resample(changes: ptr32, taps: ptr16, phase: int, resampled: ptr32) -> int:
    """Every output of one phase. Its taps add up to under 2**15 in magnitude, so a sum fits."""
    # Each block of 128 outputs takes 125 inputs. The outputs that are needed start half way into a block.
    for block in range(6):
        i = 128 * block + phase - 64
        if i >= 0:
            before = 125 * block + taps[0] - 63
            total = 1 << 13
            for k in range(1, _N_TAPS + 1):
                total += (changes[before + k] - _BIAS) * (taps[k] - _HALF)
            total >>= 14
            if total > _MAX_DIFFERENCE:
                total = _MAX_DIFFERENCE
            elif total < -_MAX_DIFFERENCE:
                total = -_MAX_DIFFERENCE
            resampled[i] = total + _BIAS
    return phase


@micropython.viper
def _high_pass(resampled: ptr32, levels: ptr32) -> int:
    """The weighted sum of the last 192 changes needs 38 bits, so it is kept as a quotient and a remainder."""
    box = 0
    ramp = 0
    quotient = 0
    remainder = 0
    for i in range(_N_RESAMPLED):
        change = resampled[i] - _BIAS
        remainder -= ramp
        quotient += change + remainder // _TRIANGLE
        remainder %= _TRIANGLE
        ramp += _LEAK * change - box
        box += change
        if i >= _LEAK:
            box -= resampled[i - _LEAK] - _BIAS
            levels[i - _LEAK] = ((quotient + 2) >> 2) + _BIAS
    return _WINDOW


@micropython.viper
def centre(levels: ptr32, samples: ptr16) -> int:
    """Take the rounded mean from 512 values, and saturate them to 16 bits. Returns the peak."""
    mean = 0
    rest = 256
    for i in range(_WINDOW):
        mean += levels[i] >> 9
        rest += levels[i] & 511
    mean += rest >> 9
    peak = 0
    for i in range(_WINDOW):
        sample = levels[i] - mean
        if sample > _HALF - 1:
            sample = _HALF - 1
        elif sample < 1 - _HALF:
            sample = 1 - _HALF
        samples[i] = sample + _HALF
        if sample < 0:
            sample = 0 - sample
        if sample > peak:
            peak = sample
    return peak


def condition(work: Work, samples: ptr16) -> int:
    """From the `differences` in `work.first`, which are lost, to `samples`. Returns their peak."""
    _narrow(work.first)
    # The taps stay in flash: they would take a fifth of the heap.
    with open(GENERATED + "taps.bin", "rb") as file:
        for phase in range(128):
            file.readinto(work.short, 2 + 2 * _N_TAPS)
            _resample(work.first, work.short, phase, work.second)
    _high_pass(work.second, work.first)
    return centre(work.first, samples)
