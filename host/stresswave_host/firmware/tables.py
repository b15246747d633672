"""The edge's signal-path tables and limits, in the form that the firmware's viper code reads."""

import numpy as np
from numpy.typing import ArrayLike

from stresswave.errors import StresswaveError
from stresswave.signal import blinks, bridging, hum, quality, resampling, sway
from stresswave.signal.settings import SignalSettings, steps
from stresswave.signal.windowing import rate_ratio, samples_needed

SFREQ = 250

_N_TAPS = 94
_PERIOD = 25  # Both mains frequencies repeat after this many samples.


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


def hum_line(line: hum.Line) -> bytes:
    return biased(np.vstack([line.analysis.T, line.waves, hum.spline(len(line.analysis))]))


def signal_files(settings: SignalSettings) -> dict[str, bytes]:
    """The tables that stay in flash, by file name."""
    lines = [line for mains_hz in hum.MAINS_HZ for line in hum.harmonics(SFREQ, mains_hz).lines]
    return {
        "taps.bin": resampler(settings.high_hz),
        "hum.bin": b"".join(map(hum_line, lines)),
        "forecast.bin": biased([bridging.forecast(SFREQ, mains_hz) for mains_hz in hum.MAINS_HZ]),
        "sway.bin": biased(sway.CURVES_Q12),
    }


def signal_constants(settings: SignalSettings) -> dict[str, object]:
    """The signal path's part of the generated model.py."""
    meter = hum.HumMeter(SFREQ)
    return {
        "MAINS_WAVES": biased(meter.table[:_PERIOD].T),
        "MAINS_WEIGHTS": tuple((1 / meter.per_uv**2 / hum.SLICES).tolist()),
        "MAINS_UV": quality.MAINS_UV,
        "MAINS_ALONE_UV": quality.MAINS_ALONE_UV,
        "MAINS_ALONE_RATIO": quality.MAINS_ALONE_RATIO,
        "STRONG_HUM": meter.limit(hum.STRONG_UV),
        "STRONG_HUM_AT_START": meter.limit(hum.STRONG_AT_START_UV),
        "HUM_LINES": tuple(len(hum.harmonics(SFREQ, mains_hz).lines) for mains_hz in hum.MAINS_HZ),
        "FADE": unsigned(hum.fade(SFREQ)),
        "MIN_BRIDGED_HUM": bridging.MIN_HUM,
        "RAIL": quality.RAIL_COUNTS,
        "MIN_PEAK": quality.MIN_PEAK,
        "MAX_PEAK": steps(settings.max_uv),
        "MAX_BLINK": blinks.MAX_BLINK,
        "MUSCLE": quality.muscle_limit(settings),
        "BLINK": blinks.BLINK,
        "SKIRT": blinks.SKIRT,
        "MIN_KEPT": blinks.MIN_KEPT,
        "MAX_SWAY": sway.MAX_SWAY,
        "MIN_KEPT_AFTER_SWAY": sway.MIN_KEPT,
    }
