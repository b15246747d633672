"""Measures mains hum, and subtracts it where there is more than the low-pass can take out.

What is subtracted is a wave at the mains frequency whose size and phase change smoothly. That lies in the
low-pass's stop band, so an error in its estimate does not reach the EEG.
"""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray

from stresswave.signal import folded_hum
from stresswave.signal.saturation import saturate
from stresswave.signal.settings import WINDOW_S
from stresswave.stream import UV_PER_COUNT

MAINS_HZ = (50, 60)
HARMONICS = (1, 2, 3)

MAX_CHANGE = 2**19 - 1
"""Sample-to-sample changes saturate here (11.7 mV) while the hum is still in them."""

STRONG_UV = 400.0
"""Of less than this, the low-pass alone leaves under 0.3 µV."""
STRONG_IF_FOLDED_UV = 100.0
"""The limit at rates that fold a harmonic into the EEG, where the low-pass does nothing about it."""
STRONG_AT_START_UV = 25.0
"""At a start the hum sets in at once, and far less of it makes the filters ring."""
FADE_S = 0.125
FADE_BITS = 11

SLICES = 4
METER_BITS = 7

WAVE_BITS = 14
ENVELOPE_SHIFT = 3
MAX_ENVELOPE = 2**15 - 1
"""An envelope is in steps of 8 counts, so this is 5.9 mV."""

_BLOCK_S = (0.16, 0.25)
_EEG_HZ = (2.0, 45.0)


class HumMeter:
    """Correlates the last 2 s with 50 and 60 Hz, in slices of 0.5 s that keep hum 0.3 Hz off in tune."""

    def __init__(self, sfreq: float) -> None:
        n_slice = math.floor(WINDOW_S * sfreq) // SLICES
        radians = 2 * np.pi * np.array(MAINS_HZ) / sfreq
        phases = np.arange(n_slice)[:, None] * radians
        self.table = np.rint(2**METER_BITS * np.hstack([np.cos(phases), np.sin(phases)]))
        self.per_uv = 2**METER_BITS * n_slice * np.sin(radians / 2) / UV_PER_COUNT
        self._to_uv2 = np.tile(np.eye(2) / self.per_uv**2 / SLICES, (2 * SLICES, 1))

    def sums(self, changes: NDArray[np.int32]) -> NDArray[np.float64]:
        """Whole numbers, a row for each channel. The even columns are for 50 Hz and the odd for 60 Hz."""
        n_slice = len(self.table)
        slices = changes[:, -SLICES * n_slice :].astype(np.float64).reshape(-1, n_slice)
        sums: NDArray[np.float64] = slices.dot(self.table)
        return sums.reshape(len(changes), -1)

    def amplitudes_uv(self, sums: NDArray[np.float64]) -> list[float]:
        """Each channel's amplitude at 50 or 60 Hz, whichever is larger."""
        return [math.sqrt(max(both)) for both in (sums * sums).dot(self._to_uv2).tolist()]

    def limit(self, size_uv: float) -> int:
        """The sum that hum of this size reaches."""
        return round(size_uv * float(self.per_uv[0]))


@dataclass(frozen=True, eq=False)
class Line:
    """One harmonic, over a block that holds a whole number of its cycles. The tables hold whole numbers.

    A block's differences times `analysis`, shifted down by `shift`, are the sizes of the two `waves` in it.
    """

    analysis: NDArray[np.float64]
    shift: int
    waves: NDArray[np.int32]


@dataclass(frozen=True, eq=False)
class Harmonics:
    """`cycles` in a block, of the fundamental and then the harmonics above the EEG.

    `folded` numbers the harmonics that lie within the EEG.
    """

    n_block: int
    cycles: tuple[int, ...]
    folded: tuple[int, ...]

    @cached_property
    def lines(self) -> tuple[Line, ...]:
        return tuple(_line(self.n_block, each) for each in self.cycles)


@lru_cache(maxsize=8)
def harmonics(sfreq: float, mains_hz: int) -> Harmonics:
    lengths = range(math.ceil(_BLOCK_S[0] * sfreq), math.floor(_BLOCK_S[1] * sfreq) + 1)

    def misfit(length: int) -> tuple[float, float]:
        off_hz = abs(round(length * mains_hz / sfreq) * sfreq / length - mains_hz)
        return round(off_hz, 2), abs(length - 0.2 * sfreq)

    n_block = min(lengths, key=misfit)
    turns = {harmonic: harmonic * round(n_block * mains_hz / sfreq) % n_block for harmonic in HARMONICS}
    cycles = {harmonic: min(each, n_block - each) for harmonic, each in turns.items()}
    low, high = (hz * n_block / sfreq for hz in _EEG_HZ)
    apart = dict.fromkeys(each for harmonic, each in cycles.items() if harmonic == 1 or each >= high)
    folded = tuple(harmonic for harmonic in HARMONICS[1:] if low < cycles[harmonic] < high)
    return Harmonics(n_block, tuple(apart), folded)


def _line(n_block: int, n_cycles: int) -> Line:
    phases = 2 * np.pi * n_cycles / n_block * np.arange(n_block + 1)
    waves = np.array([np.cos(phases), np.sin(phases)])
    bits = n_block.bit_length() + 5
    # At half the rate the sine is zero at every sample, which the pseudo-inverse allows for.
    analysis = np.rint(np.linalg.pinv(np.diff(waves), 1e-6) * 2**bits)
    return Line(analysis, bits + ENVELOPE_SHIFT, np.rint(waves[:, :-1] * 2**WAVE_BITS).astype(np.int32))


@lru_cache(maxsize=8)
def spline(n_block: int) -> NDArray[np.float64]:
    """The weights of the previous, the present and the next block at each sample: a quadratic B-spline."""
    along = np.arange(n_block) / n_block
    before, after = np.rint(2 ** (WAVE_BITS - 1) * np.array([1 - along, along]) ** 2)
    return np.array([before, 2**WAVE_BITS - before - after, after])


def fade(sfreq: float) -> NDArray[np.int32]:
    """Half a Hann window. What is left of the hum after a start rises along it, and so does not ring."""
    n_fade = round(FADE_S * sfreq)
    rise = np.sin(np.pi / 2 * np.arange(1, n_fade + 1) / (n_fade + 1)) ** 2
    return np.asarray(np.rint(rise * 2**FADE_BITS), np.int32)


class HumRemover:
    """Holds the tables for one input rate, and no other state."""

    def __init__(self, sfreq: float) -> None:
        self._meter = HumMeter(sfreq)
        self._harmonics = [harmonics(sfreq, mains_hz) for mains_hz in MAINS_HZ]
        self._limits_uv = [STRONG_IF_FOLDED_UV if each.folded else STRONG_UV for each in self._harmonics]
        self._fade = fade(sfreq)

    def __call__(self, changes: NDArray[np.int32], n_unbroken: int) -> list[float]:
        """Take strong hum out of `changes`, in place. Returns each channel's hum before that, in µV.

        `changes` are within ±`MAX_CHANGE`, and only those between the last `n_unbroken` samples are real.
        """
        sums = self._meter.sums(changes)
        amplitudes_uv = self._meter.amplitudes_uv(sums)
        first = max(0, changes.shape[1] + 1 - n_unbroken)
        limits_uv = [STRONG_AT_START_UV] * 2 if first else self._limits_uv
        # No sum stands for more than 2.5 times the amplitude, so clean signal need not be searched.
        if 3 * max(amplitudes_uv) < min(limits_uv):
            return amplitudes_uv
        largest = np.abs(sums).reshape(len(sums), -1, 2).max(axis=1)
        for mains, limit_uv in enumerate(limits_uv):
            is_strong = (largest.argmax(axis=1) == mains) & (largest[:, mains] >= self._meter.limit(limit_uv))
            if is_strong.any():
                rest = _without_hum(changes[is_strong, first:], self._harmonics[mains])
                if first:
                    rising = rest[:, : len(self._fade)]
                    rising[:] = (rising * self._fade + (1 << FADE_BITS - 1)) >> FADE_BITS
                changes[is_strong, first:] = rest
        return amplitudes_uv


def _without_hum(changes: NDArray[np.int32], hum: Harmonics) -> NDArray[np.int32]:
    fundamental, *others = hum.lines
    envelopes = _subtract(changes, fundamental)
    if hum.folded:
        # Harmonics multiply any error in the fundamental's phase, so a second pass refines it.
        a, b = saturate(envelopes + _subtract(changes, fundamental), MAX_ENVELOPE)
        cos, sin = fundamental.waves
        wave = np.stack([a * cos + b * sin, a * sin - b * cos]).reshape(2, len(changes), -1) >> WAVE_BITS
        inner = np.s_[len(cos) : (a.shape[1] - 2) * len(cos)]
        folded_hum.subtract(changes, wave[..., : changes.shape[1] + 1], hum.folded, inner)
        saturate(changes, MAX_CHANGE)
    for line in others:
        _subtract(changes, line)
    return changes


def _subtract(changes: NDArray[np.int32], line: Line) -> NDArray[np.int32]:
    """Take one line out of `changes`, in place. Returns its envelopes."""
    envelopes = _envelopes(_knots(_block_sizes(changes, line)), len(line.analysis))
    total = envelopes[0] * line.waves[0] + envelopes[1] * line.waves[1]
    wave = total.reshape(len(changes), -1)[:, : changes.shape[1] + 1] >> WAVE_BITS - ENVELOPE_SHIFT
    changes -= wave[:, 1:] - wave[:, :-1]
    saturate(changes, MAX_CHANGE)
    return envelopes


def _block_sizes(changes: NDArray[np.int32], line: Line) -> NDArray[np.int32]:
    """(n_channels, 2, n_blocks): how much of the cosine and of the sine each whole block holds."""
    n_block = len(line.analysis)
    blocks = changes[:, : changes.shape[1] // n_block * n_block].reshape(len(changes), -1, n_block)
    sums = (blocks @ line.analysis).astype(np.int64).swapaxes(1, 2)
    return (sums >> line.shift).astype(np.int32)


def _knots(sizes: NDArray[np.int32]) -> NDArray[np.int32]:
    """The sizes, with one more in front and two behind on a straight line, for the spline to run through."""
    knots = np.empty((*sizes.shape[:2], sizes.shape[2] + 3), np.int32)
    knots[..., 1:-2] = sizes
    # A block's mean and the spline both flatten a curve, together by a sixth of its second difference.
    knots[..., 2:-3] -= (sizes[..., :-2] - 2 * sizes[..., 1:-1] + sizes[..., 2:]) // 6
    for new, near, far in ((0, 1, 2), (-2, -3, -4), (-1, -2, -3)):
        knots[..., new] = 2 * knots[..., near] - knots[..., far]
    return saturate(knots, MAX_ENVELOPE)


def _envelopes(knots: NDArray[np.int32], n_block: int) -> NDArray[np.int32]:
    """(2, n_channels, n_blocks, n_block). They have 16 bits and the waves 15, so their products fit 32."""
    triples = np.stack([knots[..., :-2], knots[..., 1:-1], knots[..., 2:]], axis=-1)
    return (triples @ spline(n_block)).astype(np.int32).swapaxes(0, 1) >> WAVE_BITS
