"""Heartbeats from an ECG or a pulse wave, and the intervals between them that can be trusted."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import median_filter

from stresswave_host.labelling.traces import Trace, Values, moving_average

MIN_ECG_SFREQ = 50.0
MIN_PULSE_SFREQ = 16.0

_MIN_DURATION_S = 3.0
_SHORTEST_INTERVAL_S, _LONGEST_INTERVAL_S = 0.28, 2.0
_MAX_DEPARTURE = 0.3
_LEVEL_S = 5.0
_SHAPE_S = 0.3
_RISE_S = 0.15
_ECHO_S, _ECHO_STRENGTH = 0.42, 0.4

Indices = NDArray[np.intp]


@dataclass(frozen=True, eq=False)
class Beats:
    """`clean` marks the beats that have live samples around them and the recording's usual shape."""

    times_s: Values
    clean: NDArray[np.bool_]


@dataclass(frozen=True, eq=False)
class Intervals:
    """Beat-to-beat intervals, each at the time of the beat that ends it. Doubtful ones are left out."""

    times_s: Values
    lengths_s: Values

    def within(self, start_s: float, end_s: float) -> "Intervals":
        """Those with both beats in this time."""
        span = slice(*np.searchsorted(self.times_s, [start_s, end_s]))
        times_s, lengths_s = self.times_s[span], self.lengths_s[span]
        inside = times_s - lengths_s >= start_s
        return Intervals(times_s[inside], lengths_s[inside])


_NO_BEATS = Beats(np.zeros(0), np.zeros(0, np.bool_))


def ecg_beats(ecg: Trace) -> Beats:
    """R peaks of either polarity, by two moving averages (Elgendi, PLoS ONE 8(9):e73557, 2013)."""
    if not _is_workable(ecg, MIN_ECG_SFREQ):
        return _NO_BEATS
    energy = ecg.band(8, 20) ** 2
    blocks = _blocks(energy, ecg.sfreq, peak_s=0.097, beat_s=0.611, offset=0.08)
    if not blocks:
        return _NO_BEATS
    wave = ecg.band(3, 35)
    if np.median([wave[block].max() + wave[block].min() for block in blocks]) < 0:
        wave = -wave
    # Mains hum on a loose lead repeats as faithfully as a heart does, but has no spike.
    return _beats(ecg, wave, _peaks(wave, blocks, energy, ecg.sfreq), wave, min_likeness=0.6, min_crest=2.2)


def pulse_beats(pulse: Trace) -> Beats:
    """Pulses, by two moving averages (Elgendi and others, PLoS ONE 8(10):e76585, 2013).

    Each is timed at its steepest rise, since at the wrist its top is often flat.
    """
    if not _is_workable(pulse, MIN_PULSE_SFREQ):
        return _NO_BEATS
    wave = pulse.band(0.5, 8)
    energy = np.maximum(wave, 0) ** 2
    blocks = _blocks(energy, pulse.sfreq, peak_s=0.111, beat_s=0.667, offset=0.02)
    slope, reach = np.gradient(wave), round(_RISE_S * pulse.sfreq)
    rises = [slice(max(block.start - reach, 0), block.start + reach) for block in blocks]
    return _beats(pulse, wave, _peaks(slope, rises, slope, pulse.sfreq), slope, min_likeness=0.8)


def intervals_between(beats: Beats) -> Intervals:
    both_clean = beats.clean[1:] & beats.clean[:-1]
    return plausible(beats.times_s[1:][both_clean], np.diff(beats.times_s)[both_clean])


def plausible(times_s: Values, lengths_s: Values) -> Intervals:
    """Without the intervals that no heart has, or that a missed or an extra beat sets apart from the rest."""
    possible = (lengths_s >= _SHORTEST_INTERVAL_S) & (lengths_s <= _LONGEST_INTERVAL_S)
    times_s, first = np.unique(times_s[possible], return_index=True)
    lengths_s = lengths_s[possible][first]
    usual_s = median_filter(lengths_s, 11, mode="mirror")
    steady = np.abs(lengths_s - usual_s) <= _MAX_DEPARTURE * usual_s
    return Intervals(times_s[steady], lengths_s[steady])


def _is_workable(trace: Trace, min_sfreq: float) -> bool:
    return trace.sfreq >= min_sfreq and int((~trace.dead).sum()) >= _MIN_DURATION_S * trace.sfreq


def _blocks(energy: Values, sfreq: float, *, peak_s: float, beat_s: float, offset: float) -> list[slice]:
    """Where the energy over a peak's width exceeds that over a beat's, for about a peak's width or more."""
    # The offset follows the local level, not the recording's, so that one movement hides only its own beats.
    floor = moving_average(energy, beat_s * sfreq) + offset * moving_average(energy, _LEVEL_S * sfreq)
    above = moving_average(energy, peak_s * sfreq) > floor
    edges = np.flatnonzero(np.diff(above, prepend=False, append=False)).reshape(-1, 2)
    return [slice(start, stop) for start, stop in edges.tolist() if stop - start >= 0.8 * peak_s * sfreq]


def _peaks(wave: Values, blocks: list[slice], energy: Values, sfreq: float) -> Indices:
    """The top of each block. Of two that are too close for a heart, the stronger one stays.

    A weak one soon after a strong one is that beat's T wave or dicrotic wave.
    """
    peaks: list[int] = []
    last_strength = 0.0
    for block in blocks:
        peak, strength = block.start + int(wave[block].argmax()), float(energy[block].max())
        since_s = (peak - peaks[-1]) / sfreq if peaks else np.inf
        if since_s < _ECHO_S and strength < _ECHO_STRENGTH * last_strength:
            continue
        if since_s < _SHORTEST_INTERVAL_S:
            if strength <= last_strength:
                continue
            peaks.pop()
        peaks.append(peak)
        last_strength = strength
    return np.array([peak for peak in peaks if 0 < peak < len(wave) - 1], np.intp)


def _beats(
    trace: Trace, wave: Values, peaks: Indices, timing: Values, *, min_likeness: float, min_crest: float = 0.0
) -> Beats:
    """`peaks` are tops of `timing`. The beats' shapes are compared in `wave`."""
    peaks = peaks[~trace.dead[peaks]]
    if not len(peaks):
        return _NO_BEATS
    reach = round(_SHAPE_S * trace.sfreq)
    around = np.clip(peaks[:, None] + np.arange(-reach, reach + 1), 0, len(wave) - 1)
    shapes = _unit_length(wave[around])
    usual = _unit_length(np.median(shapes, axis=0))
    if np.abs(usual).max() * np.sqrt(len(usual)) < min_crest:
        return _NO_BEATS
    # The vertex of a parabola through three samples: at 64 Hz, whole samples would swamp the variability.
    before, top, after = timing[peaks - 1], timing[peaks], timing[peaks + 1]
    bend = before - 2 * top + after
    shift = np.divide(before - after, 2 * bend, out=np.zeros(len(peaks)), where=bend < 0).clip(-0.5, 0.5)
    clean = (shapes @ usual >= min_likeness) & ~trace.dead[around].any(axis=1)
    return Beats(trace.start_s + (peaks + shift) / trace.sfreq, clean)


def _unit_length(shapes: Values) -> Values:
    centred = shapes - shapes.mean(axis=-1, keepdims=True)
    scaled: Values = centred / np.maximum(np.linalg.norm(centred, axis=-1, keepdims=True), 1e-300)
    return scaled
