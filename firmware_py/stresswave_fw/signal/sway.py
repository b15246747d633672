"""Takes slow sway out of a window that would otherwise be given up."""

import micropython
from micropython import const

from stresswave_fw.signal.buffers import GENERATED, Work

_HALF = const(1 << 15)
_WINDOW = const(512)
_N_CURVES = const(5)


@micropython.viper
def _subtract(samples: ptr16, curve: ptr16, levelled: ptr16) -> int:
    """The samples less their projection on the curve. Returns the peak."""
    size = 0
    for i in range(_WINDOW):
        size += (samples[i] - _HALF) * ((curve[i] - _HALF) >> 6)
    size >>= 15
    peak = 0
    for i in range(_WINDOW):
        sample = samples[i] - _HALF - ((size * (curve[i] - _HALF)) >> 12)
        if sample > _HALF - 1:
            sample = _HALF - 1
        elif sample < 1 - _HALF:
            sample = 1 - _HALF
        levelled[i] = sample + _HALF
        if sample < 0:
            sample = 0 - sample
        if sample > peak:
            peak = sample
    return peak


def level(samples: ptr16, levelled: ptr16, work: Work) -> int:
    """Write `samples` without their sway to `levelled`, which may be the same buffer. Returns its peak."""
    curve: ptr16 = work.second  # type: ignore[assignment]
    peak = 0
    with open(GENERATED + "sway.bin", "rb") as file:
        for index in range(_N_CURVES):
            file.readinto(curve, 2 * _WINDOW)
            peak = _subtract(levelled if index else samples, curve, levelled)
    return peak
