"""A body signal made fit to measure: thinned to a workable rate, with its dead stretches marked."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import uniform_filter1d
from scipy.signal import butter, sosfiltfilt

Values = NDArray[np.float64]

MAX_SFREQ = 256.0
MAX_DEAD_SHARE = 0.2

# Far beyond any sensor's unit, and low enough that fourth powers stay finite.
_MAX_MAGNITUDE = 1e30
_MIN_RAILED_S = 0.1


@dataclass(frozen=True, eq=False)
class Trace:
    """`values` are finite. Where `dead` is set they only bridge a gap or a flat or railed stretch."""

    values: Values
    dead: NDArray[np.bool_]
    sfreq: float
    start_s: float = 0.0

    def span(self, start_s: float, end_s: float) -> slice:
        first, stop = (max(0, round((t - self.start_s) * self.sfreq)) for t in (start_s, end_s))
        return slice(first, stop)

    def is_alive(self, start_s: float, end_s: float) -> bool:
        """Whether enough of this time has real, varying samples."""
        span = self.span(start_s, end_s)
        alive = self.values[span][~self.dead[span]]
        needed = max(4.0, (1 - MAX_DEAD_SHARE) * (end_s - start_s) * self.sfreq)
        return len(alive) >= needed and bool(np.ptp(alive) > 0)

    def smoothed(self, window_s: float) -> Values:
        return moving_average(self.values, window_s * self.sfreq)

    def band(self, low_hz: float, high_hz: float) -> Values:
        """Zero-phase band-pass. The upper edge gives way to a low sampling rate."""
        edges = [low_hz, min(high_hz, 0.45 * self.sfreq)]
        sections = butter(2, edges, "bandpass", fs=self.sfreq, output="sos")
        n_padding = min(len(self.values) - 1, round(self.sfreq / low_hz))
        filtered: Values = sosfiltfilt(sections, self.values - self.values.mean(), padlen=n_padding)
        return filtered


def make_trace(samples: Values, sfreq: float, *, start_s: float = 0.0, stuck_s: float = 1.0) -> Trace:
    """`samples` has NaN in its gaps. A live sensor of this kind never holds one value for `stuck_s`."""
    dead = ~(np.abs(samples) < _MAX_MAGNITUDE)
    if not dead.all():
        starts = np.flatnonzero(np.concatenate([[True], samples[1:] != samples[:-1]]))
        lengths = np.diff(starts, append=len(samples))
        at_rail = np.isin(samples[starts], (samples[~dead].min(), samples[~dead].max()))
        limit = np.maximum(np.where(at_rail, max(_MIN_RAILED_S, stuck_s / 10), stuck_s) * sfreq, 3)
        dead |= np.repeat(lengths >= limit, lengths)
    factor = math.ceil(sfreq / MAX_SFREQ)
    n_times = len(samples) // factor
    values = np.where(dead, 0.0, samples)[: n_times * factor].reshape(n_times, factor).mean(axis=1)
    dead = dead[: n_times * factor].reshape(n_times, factor).max(axis=1)
    if not dead.all():
        values[dead] = np.interp(np.flatnonzero(dead), np.flatnonzero(~dead), values[~dead])
    return Trace(values, dead, sfreq / factor, start_s + (factor - 1) / (2 * sfreq))


def moving_average(values: Values, n_samples: float) -> Values:
    """Centred, over the nearest odd number of samples."""
    averaged: Values = uniform_filter1d(values, 2 * int(n_samples / 2) + 1, mode="reflect")
    return averaged
