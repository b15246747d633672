"""Measures mains hum in one channel's changes, and subtracts it where it is strong."""

import math

import micropython
from micropython import const

from stresswave_fw.generated import model
from stresswave_fw.signal.buffers import GENERATED, Work

_BIAS = const(1 << 28)
_HALF = const(1 << 15)
_MAX_CHANGE = const((1 << 19) - 1)
_N_CHANGES = const(784)
_N_TIMES = const(500)
_SLICE = const(125)
_PERIOD = const(25)
_N_FADE = const(31)

# A line in hum.bin is seven rows of one block each: two to analyse it, its two waves, three of the spline.
_BLOCK = const(50)
_WAVES = const(2 * _BLOCK)
_SPLINE = const(4 * _BLOCK)
_LINE_BYTES = const(2 * 7 * _BLOCK)
_N_KNOTS = const(_N_CHANGES // _BLOCK + 3)


@micropython.viper
def _correlate(changes: ptr32, at: int, waves: ptr16, wave: int) -> int:
    """Over one period only, since a whole slice could overflow."""
    total = 0
    for i in range(_PERIOD):
        total += (changes[at + i] - _BIAS) * (waves[wave * _PERIOD + i] - _HALF)
    return total


@micropython.viper
def _block_sizes(changes: ptr32, first: int, line: ptr16, part: int, knots: ptr32) -> int:
    """How much of the cosine (`part` 0) or the sine (1) each whole block holds. Returns how many blocks."""
    n_blocks = (_N_CHANGES - first) // _BLOCK
    for block in range(n_blocks):
        total = 0
        for i in range(_BLOCK):
            total += (changes[first + block * _BLOCK + i] - _BIAS) * (line[part * _BLOCK + i] - _HALF)
        knots[part * _N_KNOTS + 1 + block] = (total >> 14) + _BIAS
    return n_blocks


@micropython.viper
def _to_knots(knots: ptr32, at: int, n_blocks: int) -> int:
    """Sharpen the sizes that start at `at + 1`, and add one in front and two behind on a straight line."""
    last = at + n_blocks
    before = knots[at + 1]
    for i in range(at + 2, last):
        size = knots[i]
        knots[i] = size - (before - 2 * size + knots[i + 1]) // 6
        before = size
    knots[at] = 2 * knots[at + 1] - knots[at + 2]
    knots[last + 1] = 2 * knots[last] - knots[last - 1]
    knots[last + 2] = 2 * knots[last + 1] - knots[last]
    for i in range(at, last + 3):
        size = knots[i]
        if size > _BIAS + _HALF - 1:
            size = _BIAS + _HALF - 1
        elif size < _BIAS + 1 - _HALF:
            size = _BIAS + 1 - _HALF
        knots[i] = size
    return n_blocks


@micropython.viper
def _subtract(changes: ptr32, first: int, line: ptr16, knots: ptr32) -> int:
    before = 0
    for n in range(_N_CHANGES + 1 - first):
        block = n // _BLOCK
        i = n % _BLOCK
        wave = 0
        for part in range(2):
            size = 0
            for k in range(3):
                size += (knots[part * _N_KNOTS + block + k] - _BIAS) * (
                    line[_SPLINE + k * _BLOCK + i] - _HALF
                )
            wave += (size >> 14) * (line[_WAVES + part * _BLOCK + i] - _HALF)
        wave >>= 11
        if n > 0:
            change = changes[first + n - 1] - wave + before
            if change > _BIAS + _MAX_CHANGE:
                change = _BIAS + _MAX_CHANGE
            elif change < _BIAS - _MAX_CHANGE:
                change = _BIAS - _MAX_CHANGE
            changes[first + n - 1] = change
        before = wave
    return first


@micropython.viper
def _fade_in(changes: ptr32, first: int, fade: ptr16) -> int:
    for i in range(_N_FADE):
        changes[first + i] = (((changes[first + i] - _BIAS) * fade[i] + 1024) >> 11) + _BIAS
    return first


def remove(work: Work, first: int) -> float:
    """From the changes in `work.first`, which are real from `first` on. Returns the hum they had, in µV."""
    changes, powers, largest = work.first, [0.0, 0.0], [0, 0]
    for wave in range(4):
        for start in range(_N_CHANGES - _N_TIMES, _N_CHANGES, _SLICE):
            total = 0
            for at in range(start, start + _SLICE, _PERIOD):
                total += _correlate(changes, at, model.MAINS_WAVES, wave)
            powers[wave & 1] += float(total) ** 2
            largest[wave & 1] = max(largest[wave & 1], abs(total))
    mains = int(largest[1] > largest[0])
    if largest[mains] >= (model.STRONG_HUM_AT_START if first else model.STRONG_HUM):
        with open(GENERATED + "hum.bin", "rb") as file:
            file.seek(mains * model.HUM_LINES[0] * _LINE_BYTES)
            for _ in range(model.HUM_LINES[mains]):
                file.readinto(work.short, _LINE_BYTES)
                for part in range(2):
                    n_blocks = _block_sizes(changes, first, work.short, part, work.second)
                    _to_knots(work.second, part * _N_KNOTS, n_blocks)
                _subtract(changes, first, work.short, work.second)
        if first:
            _fade_in(changes, first, model.FADE)
    return math.sqrt(max(powers[0] * model.MAINS_WEIGHTS[0], powers[1] * model.MAINS_WEIGHTS[1]))
