"""Heartbeats from an ECG or a pulse wave, and the intervals between them that can be trusted."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import median_filter

from stresswave.errors import InputError
from stresswave.heart import EcgDetector, PulseDetector
from stresswave_host.labelling.traces import Trace, Values

_SHORTEST_INTERVAL_S, _LONGEST_INTERVAL_S = 0.28, 2.0
_MAX_DEPARTURE = 0.3
_REPORTED_S = 1.5
_SHAPE_S = 0.3

Indices = NDArray[np.intp]


@dataclass(frozen=True, eq=False)
class Beats:
    """`clean` marks the beats that have the usual shape, and no dead samples in them or since the last."""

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


def ecg_beats(ecg: Trace) -> Beats:
    return _beats(EcgDetector, ecg)


def pulse_beats(pulse: Trace) -> Beats:
    return _beats(PulseDetector, pulse)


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


def _beats(detector: type[EcgDetector | PulseDetector], trace: Trace) -> Beats:
    # A beat is only reported some time after it, so the end is drawn out.
    ending = np.repeat(trace.values[-1:], round(_REPORTED_S * trace.sfreq))
    try:
        reports = detector(trace.sfreq).feed(np.concatenate([trace.values, ending]))
    except InputError:  # It is sampled too slowly to show beats.
        reports = []
    found = np.array([beat for report in reports for beat in report.beats], np.float64).reshape(-1, 2)
    places = (found[:, 0] * trace.sfreq).astype(np.intp)
    is_live = ~np.append(trace.dead, True)[places.clip(max=len(trace.dead))]
    found, places = found[is_live], places[is_live]
    n_dead = np.cumsum(trace.dead)[(places + round(_SHAPE_S * trace.sfreq)).clip(max=len(trace.dead) - 1)]
    return Beats(trace.start_s + found[:, 0], (found[:, 1] > 0) & (np.diff(n_dead, prepend=n_dead[:1]) == 0))
