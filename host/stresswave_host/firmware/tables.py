"""The edge's filter and wave tables, in the form that the firmware's viper code reads."""

import numpy as np
from numpy.typing import ArrayLike

from stresswave.errors import StresswaveError
from stresswave.signal import WINDOW_S, resampling
from stresswave.signal.windowing import rate_ratio, samples_needed
from stresswave.stream import UV_PER_COUNT

SFREQ = 250

_N_TAPS = 94
_MAINS_HZ = np.array([50.0, 60.0])
_MAINS_SCALE = 128
_PERIOD = 25  # Both frequencies repeat after this many samples.
_SLICES = 4
_SLICE = round(WINDOW_S * SFREQ) // _SLICES


def unsigned(values: ArrayLike) -> bytes:
    return np.asarray(values).astype("<u2").tobytes()


def biased(values: ArrayLike) -> bytes:
    return unsigned(np.asarray(values, np.int64) + 2**15)


def resampler(high_hz: float) -> bytes:
    """taps.bin. For each of the 128 phases: where its first input is in the edge's block, then 94 taps."""
    table = resampling.design(rate_ratio(SFREQ), high_hz).table.astype(np.int64)
    rows = []
    for phase, column in enumerate(table.T):
        # Each row stops at the newest input that its output may use.
        stop = len(table) - SFREQ // 2 + samples_needed(phase + 1, rate_ratio(SFREQ))
        first = min(int(np.flatnonzero(column)[0]), stop - _N_TAPS)
        taps = column[first : first + _N_TAPS]
        if not np.abs(column).sum() == np.abs(taps).sum() < 2**15:
            raise StresswaveError(f"A {high_hz:g} Hz low-pass does not fit the board. Use another band.")
        rows.append(unsigned([first]) + biased(taps))
    return b"".join(rows)


def mains() -> tuple[bytes, tuple[float, ...]]:
    """MAINS_WAVES, and what turns their sums of squares into µV² at 50 and at 60 Hz."""
    radians = 2 * np.pi * _MAINS_HZ / SFREQ
    phases = radians[:, None] * np.arange(_PERIOD)
    waves = np.rint(_MAINS_SCALE * np.vstack([np.cos(phases), np.sin(phases)]))
    per_uv = _MAINS_SCALE * _SLICE * np.sin(radians / 2) / UV_PER_COUNT
    return biased(waves), tuple((1 / per_uv**2 / _SLICES).tolist())
