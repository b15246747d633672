"""The edge's filter and wave tables, in the form that the firmware's viper code reads."""

import numpy as np
from numpy.typing import ArrayLike

from stresswave.errors import StresswaveError
from stresswave.signal import WINDOW_S, resampling
from stresswave.signal.windowing import rate_ratio
from stresswave.stream import UV_PER_COUNT

SFREQ = 250

_MAINS_HZ = np.array([50.0, 60.0])
_MAINS_SCALE = 128
_SLICES = 4
_SLICE = round(WINDOW_S * SFREQ) // _SLICES


def unsigned(values: ArrayLike) -> bytes:
    return np.asarray(values).astype("<u2").tobytes()


def biased(values: ArrayLike) -> bytes:
    return unsigned(np.asarray(values, np.int64) + 2**15)


def resampler(high_hz: float) -> tuple[bytes, bytes]:
    """TAPS and PHASES. The filter is symmetric, so half of the phases are others read backwards."""
    table = resampling.design(rate_ratio(SFREQ), high_hz).table.astype(np.int64)
    if np.abs(table).sum(axis=0).max() >= 2**15:
        raise StresswaveError(f"A {high_hz:g} Hz low-pass could overflow on the board. Use another band.")
    taps: list[int] = []
    phases, starts = [], {}
    for column in table.T:
        first, last = np.flatnonzero(column)[[0, -1]]
        run = tuple(column[first : last + 1].tolist())
        if run[::-1] in starts:
            phases.append((first, starts[run[::-1]] + len(run) - 1, len(run), 0))
        else:
            starts[run] = len(taps)
            phases.append((first, len(taps), len(run), 2))
            taps += run
    return biased(taps), unsigned(phases)


def mains() -> tuple[bytes, tuple[float, ...]]:
    """MAINS_WAVES, and what turns their sums of squares into µV² at 50 and at 60 Hz."""
    radians = 2 * np.pi * _MAINS_HZ / SFREQ
    phases = radians[:, None] * np.arange(_SLICE)
    waves = np.rint(_MAINS_SCALE * np.vstack([np.cos(phases), np.sin(phases)]))
    per_uv = _MAINS_SCALE * _SLICE * np.sin(radians / 2) / UV_PER_COUNT
    return biased(waves), tuple((1 / per_uv**2 / _SLICES).tolist())
