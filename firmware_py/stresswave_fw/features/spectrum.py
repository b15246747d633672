"""Welch's method in integers: three half-overlapping Hamming segments of 256 samples."""

import micropython
from micropython import const

from stresswave_fw.signal.buffers import GENERATED, Work

PARTS_PER_BIN = const(6)

_BIAS = const(1 << 28)
_HALF = const(1 << 15)
_SEGMENT = const(256)


@micropython.viper
def _taper(samples: ptr16, start: int, hamming: ptr16, tapered: ptr32) -> int:
    for i in range(_SEGMENT):
        tapered[i] = (((samples[start + i] - _HALF) * hamming[i] + (1 << 17)) >> 18) + _BIAS
    return _SEGMENT


@micropython.viper
def _project(tapered: ptr32, cosine: ptr16, turn: int, step: int, parts: ptr32, at: int) -> int:
    """The cosine and sine parts, at `step` of a `turn` a sample. Samples have 13 bits, and the table 12."""
    last = turn - 1
    lag = turn - (turn >> 2)
    phase = 0
    real = 1 << 7
    imaginary = 1 << 7
    for i in range(_SEGMENT):
        sample = tapered[i] - _BIAS
        real += sample * (cosine[phase] - _HALF)
        imaginary += sample * (cosine[(phase + lag) & last] - _HALF)
        phase = (phase + step) & last
    parts[at] = (real >> 8) + _BIAS
    parts[at + 1] = (imaginary >> 8) + _BIAS
    return at


def transform(work: Work, bins: range, parts: ptr32) -> None:
    """From `work.short` to six parts for each of `bins`, in quarters of a hertz.

    It uses `work.mask` and the first 256 words of `work.first`. The cosines take the 128 words behind five
    channels' parts, or for bins between whole frequencies the next 512 of `work.first`.
    """
    turn = _SEGMENT if bins[1] - bins[0] == 4 else 1024
    cosine: ptr16 = work.stretch(1456 if turn == _SEGMENT else _SEGMENT, turn // 2)  # type: ignore[assignment]
    _load("cosine" + str(turn) + ".bin", cosine)
    _load("hamming.bin", work.mask)
    for segment in range(3):
        _taper(work.short, segment * _SEGMENT // 2, work.mask, work.first)  # type: ignore[arg-type]
        for i, k in enumerate(bins):
            _project(work.first, cosine, turn, k * turn // 1024, parts, PARTS_PER_BIN * i + 2 * segment)


def _load(name: str, table: object) -> None:
    with open(GENERATED + name, "rb") as file:
        file.readinto(table)
