"""Whichever body signals a recording has, and what they show during one trial."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from stresswave.recordings import Recording, kinds
from stresswave_host.choices import HEART_RATE, PULSE, RESPIRATION, SKIN
from stresswave_host.labelling import features
from stresswave_host.labelling.beats import (
    Beats,
    Intervals,
    ecg_beats,
    intervals_between,
    plausible,
    pulse_beats,
)
from stresswave_host.labelling.breaths import breath_times_s
from stresswave_host.labelling.traces import Trace, Values, make_trace

ECG = "ecg"

MIN_TRIAL_S = 8.0
MIN_BEATS = 4
MIN_BEAT_COVERAGE = 0.5
"""The share of a trial that trusted intervals must cover for it to have a heart rate."""

# Name -> the kind of channel, the longest that a live sensor holds one value, the moving average's width.
_SIGNALS = {
    ECG: (kinds.ECG, 1.0, 0.0),
    PULSE: (kinds.PULSE, 1.0, 0.05),
    SKIN: (kinds.SKIN_CONDUCTANCE, 30.0, 1.0),
    RESPIRATION: (kinds.RESPIRATION, 5.0, 0.1),
}
_BASELINE_S = 2.0
_NEARLY_AS_MUCH = 0.9
_FAST_POINTS, _SLOW_POINTS = 480, 120


@dataclass(frozen=True, eq=False)
class Measurement:
    """One trial. `features` has an entry for each signal of `FEATURES` that could be measured.

    `sketches` are thinned copies of the signals to plot, with NaN where there is nothing to show.
    """

    features: Mapping[str, Values] = field(default_factory=dict)
    sketches: Mapping[str, Values] = field(default_factory=dict)
    breaths_per_minute: float | None = None


class Body:
    """Finds the beats and breaths of a whole recording once, so that no trial has a filter's edge."""

    def __init__(self, traces: Mapping[str, Trace], saved_intervals: Values | None = None) -> None:
        self._traces = traces
        self._smooth = {name: trace.smoothed(_SIGNALS[name][2]) for name, trace in traces.items()}
        self._breaths_s = breath_times_s(traces[RESPIRATION]) if RESPIRATION in traces else np.zeros(0)
        sources = [intervals_between(ecg_beats(traces[ECG]))] if ECG in traces else []
        if PULSE in traces:
            self._pulses: Beats = pulse_beats(traces[PULSE])
            self._pulse_baseline = traces[PULSE].smoothed(_BASELINE_S)
            sources.append(intervals_between(self._pulses))
        if saved_intervals is not None:
            sources.append(plausible(*saved_intervals.T))
        # One source for the whole recording, since each has a jitter of its own. The earlier are sharper.
        most_s = max((source.lengths_s.sum() for source in sources), default=0.0)
        self.intervals = next(
            (source for source in sources if source.lengths_s.sum() >= _NEARLY_AS_MUCH * most_s),
            Intervals(np.zeros(0), np.zeros(0)),
        )

    @classmethod
    def of(cls, recording: Recording) -> "Body":
        traces = {}
        for name, (kind, stuck_s, _) in _SIGNALS.items():
            if signal := recording.signal(kind):
                traces[name] = make_trace(
                    signal.samples(), signal.sfreq, start_s=signal.start_s, stuck_s=stuck_s
                )
        return cls(traces, recording.beat_intervals)

    def measure(self, start_s: float, end_s: float) -> Measurement:
        sketches = {name: self._sketch(name, start_s, end_s) for name in self._traces}
        intervals = self.intervals.within(start_s, end_s)
        if len(self.intervals.times_s):
            sketches[HEART_RATE] = _rate_sketch(intervals, start_s, end_s)
        if end_s - start_s < MIN_TRIAL_S:
            return Measurement(sketches=sketches)

        alive = {name: trace for name, trace in self._traces.items() if trace.is_alive(start_s, end_s)}
        values = {name: self._smooth[name][trace.span(start_s, end_s)] for name, trace in alive.items()}
        found, breaths_per_minute = {}, None
        if RESPIRATION in alive:
            found[RESPIRATION] = features.respiration_features(values[RESPIRATION], alive[RESPIRATION].sfreq)
            breaths_s = self._breaths_s[slice(*np.searchsorted(self._breaths_s, [start_s, end_s]))]
            breaths_per_minute = float(60 / np.diff(breaths_s).mean()) if len(breaths_s) > 1 else None
        if SKIN in alive:
            found[SKIN] = features.skin_features(values[SKIN], alive[SKIN].sfreq)
        if PULSE in alive and (of_pulse := self._pulse_features(start_s, end_s)) is not None:
            found[PULSE] = of_pulse
        lengths_s = intervals.lengths_s
        if len(lengths_s) >= MIN_BEATS and lengths_s.sum() >= MIN_BEAT_COVERAGE * (end_s - start_s):
            found[HEART_RATE] = features.heart_rate_features(intervals, start_s, end_s)
        return Measurement(found, sketches, breaths_per_minute)

    def _pulse_features(self, start_s: float, end_s: float) -> Values | None:
        pulse, span = self._traces[PULSE], self._traces[PULSE].span(start_s, end_s)
        inside = slice(*np.searchsorted(self._pulses.times_s, [start_s, end_s]))
        beats = intervals_between(Beats(self._pulses.times_s[inside], self._pulses.clean[inside]))
        if len(beats.times_s) < MIN_BEATS:
            return None
        edges_s = np.column_stack([beats.times_s - beats.lengths_s, beats.times_s])
        cycles = np.rint((edges_s - pulse.start_s) * pulse.sfreq).astype(np.intp) - span.start
        return features.pulse_features(self._smooth[PULSE][span], self._pulse_baseline[span], cycles.clip(0))

    def _sketch(self, name: str, start_s: float, end_s: float) -> Values:
        """Of each stretch, the sample furthest from the middle, so that no R peak falls between points."""
        trace, n_points = self._traces[name], _FAST_POINTS if name in (ECG, PULSE) else _SLOW_POINTS
        times_s = np.linspace(start_s, end_s, n_points, endpoint=False)
        n_within = int(np.ceil((end_s - start_s) * trace.sfreq / n_points))
        at = np.floor((times_s - trace.start_s) * trace.sfreq).astype(np.intp)[:, None] + np.arange(n_within)
        recorded = (at[:, 0] >= 0) & (at[:, -1] < len(trace.values))
        sketch = np.full(n_points, np.nan)
        if recorded.any():
            stretches = self._smooth[name][at[recorded]]
            furthest = np.abs(stretches - np.median(stretches)).argmax(axis=1)
            picked = stretches[np.arange(len(stretches)), furthest]
            sketch[recorded] = np.where(trace.dead[at[recorded]].any(axis=1), np.nan, picked)
        return sketch


def _rate_sketch(intervals: Intervals, start_s: float, end_s: float) -> Values:
    """Beats a minute, wherever a trusted interval lies."""
    times_s = np.linspace(start_s, end_s, _SLOW_POINTS, endpoint=False)
    if not len(intervals.times_s):
        return np.full(_SLOW_POINTS, np.nan)
    ending = np.searchsorted(intervals.times_s, times_s).clip(max=len(intervals.times_s) - 1)
    covered = np.abs(intervals.times_s[ending] - times_s) <= intervals.lengths_s[ending]
    return np.where(covered, np.interp(times_s, intervals.times_s, 60 / intervals.lengths_s), np.nan)
