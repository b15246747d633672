"""Offset removal, low-pass, resampling to 256 Hz and high-pass, for one channel's window."""

import micropython
from micropython import const

from stresswave_fw.generated import model
from stresswave_fw.signal.buffers import Work

_BIAS = const(1 << 28)
_HALF = const(1 << 15)
_MAX_DIFFERENCE = const(65535)
_N_CHANGES = const(784)
_N_RESAMPLED = const(704)
_CHUNK = const(64)
_LEAK = const(192)
_TRIANGLE = const(_LEAK * (_LEAK + 1) // 2)
_WINDOW = const(512)


@micropython.viper
def differences(counts: ptr32, oldest: int, changes: ptr32) -> int:
    """The ring's 784 changes, oldest first and saturated. Returns how many of the last 500 are zero."""
    at = oldest
    before = counts[at]
    n_still = 0
    for i in range(_N_CHANGES):
        at += 1
        if at > _N_CHANGES:
            at = 0
        change = counts[at] - before
        before = counts[at]
        if change > _MAX_DIFFERENCE:
            change = _MAX_DIFFERENCE
        elif change < -_MAX_DIFFERENCE:
            change = -_MAX_DIFFERENCE
        elif change == 0 and i >= _N_CHANGES - 500:
            n_still += 1
        changes[i] = change + _BIAS
    return n_still


@micropython.viper
def _resample(changes: ptr32, resampled: ptr32, first: int, taps: ptr16, phases: ptr16) -> int:
    """Outputs `first` to `first + 63`. A phase's taps add up to under 2**15 in magnitude, so a sum fits."""
    for i in range(first, first + _CHUNK):
        # Each 128 outputs take 125 inputs. Output 0 is half way into such a block, which began 62 inputs
        # before the first change.
        phase = 4 * ((i + 64) & 127)
        at = 125 * ((i + 64) >> 7) - 62 + phases[phase]
        tap = phases[phase + 1]
        stop = at + phases[phase + 2]
        step = phases[phase + 3] - 1
        total = 1 << 13
        while at < stop:
            total += (changes[at] - _BIAS) * (taps[tap] - _HALF)
            at += 1
            tap += step
        total >>= 14
        if total > _MAX_DIFFERENCE:
            total = _MAX_DIFFERENCE
        elif total < -_MAX_DIFFERENCE:
            total = -_MAX_DIFFERENCE
        resampled[i] = total + _BIAS
    return first + _CHUNK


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
    done = 0
    while done < _N_RESAMPLED:
        done = _resample(work.first, work.second, done, model.TAPS, model.PHASES)
    _high_pass(work.second, work.first)
    return centre(work.first, samples)
