"""Finds eye blinks and cuts them out."""

import micropython
from micropython import const

from stresswave_fw.generated import model
from stresswave_fw.signal.buffers import Work
from stresswave_fw.signal.conditioning import centre
from stresswave_fw.signal.order import ranked

_BIAS = const(1 << 28)
_WINDOW = const(512)
_BOX = const(24)
_MARGIN = const(20)


@micropython.viper
def _deflections(samples: ptr16, level: int, deflections: ptr32) -> int:
    """The magnitude of the moving sum of the samples less `level`. Returns the largest."""
    total = 0
    largest = 0
    for i in range(_WINDOW + _BOX // 2 - 1):
        if i < _WINDOW:
            total += samples[i] - level
        if i >= _BOX:
            total -= samples[i - _BOX] - level
        if i >= _BOX // 2 - 1:
            size = total
            if size < 0:
                size = 0 - size
            deflections[i + 1 - _BOX // 2] = size
            if size > largest:
                largest = size
    return largest


@micropython.viper
def _mark(deflections: ptr32, limit: int, mask: ptr8) -> int:
    """Add to the mask each sample within 20 of one that reaches `limit`. Returns how many are left."""
    until = -1
    n_left = 0
    for i in range(-_MARGIN, _WINDOW):
        if i + _MARGIN < _WINDOW and deflections[i + _MARGIN] >= limit:
            until = i + 2 * _MARGIN
        if i >= 0:
            if i <= until:
                mask[i] = 1
            n_left += 1 - mask[i]
    return n_left


@micropython.viper
def _join(samples: ptr16, mask: ptr8, joined: ptr32) -> int:
    """Add up the steps between neighbours that are both kept. Returns how many there are."""
    level = _BIAS
    n = 0
    for i in range(_WINDOW - 1):
        if mask[i] + mask[i + 1] == 0:
            level += samples[i + 1] - samples[i]
            joined[n] = level
            n += 1
    return n


@micropython.viper
def _mirror(joined: ptr32, n: int) -> int:
    """Fill the window by reflecting its first `n` values, as often as it takes."""
    for i in range(_WINDOW):
        if i >= n:
            joined[i] = joined[(i - 1 - 2 * (i % n)) & (_WINDOW - 1)]
    return _WINDOW


@micropython.viper
def clear(mask: ptr8) -> int:
    for i in range(_WINDOW):
        mask[i] = 0
    return _WINDOW


def find(samples: ptr16, work: Work) -> int:
    """Add one channel's blinks to `work.mask`. Returns how many samples it leaves, or -1 for no blink."""
    if _deflections(samples, ranked(samples, _WINDOW // 2), work.first) < model.BLINK * _BOX:
        return -1
    return _mark(work.first, model.SKIRT * _BOX, work.mask)


def cut_out(samples: ptr16, work: Work) -> int:
    """Take `work.mask` out of one channel, in place. Returns the new peak."""
    _mirror(work.first, _join(samples, work.mask, work.first))
    return centre(work.first, samples)
