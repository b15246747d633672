"""Fills a short gap: the EEG with a straight line, and the mains hum by carrying it on."""

from array import array

import micropython
from micropython import const

from stresswave_fw.generated import model
from stresswave_fw.signal.buffers import GENERATED, halves

N_PAST = const(76)

_BIAS = const(1 << 28)
_HALF = const(1 << 15)
_MAX_CHANGE = const((1 << 19) - 1)
_TOP = const((1 << 23) - 1)
_ROW_BYTES = const(2 * (N_PAST - 1))
_N_ROWS = const(15)


@micropython.viper
def _weigh(past: ptr32, weights: ptr16) -> int:
    """The changes times one row of forecast.bin. The sum needs 38 bits, so it is taken in two parts."""
    high = 0
    low = 0
    for i in range(N_PAST - 1):
        change = past[i + 1] - past[i]
        if change > _MAX_CHANGE:
            change = _MAX_CHANGE
        elif change < -_MAX_CHANGE:
            change = -_MAX_CHANGE
        high += (change >> 9) * (weights[i] - _HALF)
        low += (change & 511) * (weights[i] - _HALF)
    return (high + (low >> 9)) >> 4


def bridge(past: list[int], after: int, n_missing: int) -> list[int]:
    """The samples between `past` and `after`. With fewer than `N_PAST` in `past`, they are a line."""
    hum = _forecast(past, n_missing + 1) if len(past) == N_PAST else [0] * (n_missing + 1)
    rise = after - hum[-1] - past[-1]
    filled = (past[-1] + rise * (step + 1) // (n_missing + 1) + hum[step] for step in range(n_missing))
    return [max(-_TOP - 1, min(value, _TOP)) for value in filled]


def _forecast(past: list[int], n_steps: int) -> list[int]:
    """How far the hum has moved at each of the next samples."""
    counts: ptr32 = array("i", [value + _BIAS for value in past])  # type: ignore[assignment]
    weights = halves(range(N_PAST - 1))
    with open(GENERATED + "forecast.bin", "rb") as file:

        def weigh(row: int) -> int:
            file.seek(row * _ROW_BYTES)
            file.readinto(weights, _ROW_BYTES)
            return _weigh(counts, weights)

        at_50, at_60 = (max(abs(weigh(row)), abs(weigh(row + 1))) for row in (0, _N_ROWS))
        if max(at_50, at_60) < model.MIN_BRIDGED_HUM:
            return [0] * n_steps
        return [weigh((at_60 > at_50) * _N_ROWS + 2 + step) for step in range(n_steps)]
