"""Finds beats as the samples come, in any unit and polarity. A beat is reported within 1.5 s.

Once a second, the last two seconds are filtered. A beat is a peak of strength that is the highest for a
quarter of a second around, and reaches a share of the recent peaks, after Pan and Tompkins (IEEE Trans.
Biomed. Eng. 32(3):230, 1985). It is clean if it resembles the running mean of the beats before it.
"""

import math
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from stresswave.errors import InputError
from stresswave.heart.reports import ABSENT, LOOSE, MAX_BPM, MIN_BPM, NO_BEATS, NOISY, Beat, HeartReport
from stresswave.heart.seconds import Seconds, Values

MAX_SFREQ = 100_000.0

_LOOK_AHEAD_S = 0.5
_SHORTEST_S, _LONGEST_S = 60 / MAX_BPM, 60 / MIN_BPM
_ECHO_S = 0.42
_OVERDUE = 1.7
"""Times the last interval. By then a beat has been missed."""
_N_LEVELS = 5
_LEARNING = 0.2
_SKEW_LEARNING = 0.1
_FLAT = 1e-9
"""Of the signal's own size. Only rounding moves less."""


@dataclass(frozen=True)
class _Tuning:
    """`threshold` is a share of the recent peaks' strength, and `echo` of the last beat's.

    A peak within `_ECHO_S` of a beat and weaker than `echo` is that beat's T wave or dicrotic wave. Shapes
    are compared for `shape_s` either way, and a beat's time is sought `timing_s` either way. The polarity
    only changes at a contrary skewness of `turning_skew`, since in some leads R and S are equally tall.
    """

    signal: str
    min_sfreq: float
    rate: int
    max_bridge_s: float
    threshold: float
    echo: float
    shape_s: float
    timing_s: float
    min_likeness: float
    turning_skew: float


def _low_pass(hz: float, rate: int, n_taps: int, beta: float) -> Values:
    taps = np.sinc(2 * hz / rate * (np.arange(n_taps) - n_taps // 2)) * np.kaiser(n_taps, beta)
    return np.asarray(taps / taps.sum(), np.float64)


class _Detector(ABC):
    _TUNING: _Tuning

    def __init__(self, sfreq: float) -> None:
        tuning = self._TUNING
        if not tuning.min_sfreq <= sfreq <= MAX_SFREQ:
            raise InputError(
                f"Finding beats in {tuning.signal} needs {tuning.min_sfreq:g} to {MAX_SFREQ:g} Hz, and this "
                f"has {sfreq:g} Hz. Export the raw signal, or check --sfreq."
            )
        self._seconds = Seconds(sfreq, tuning.rate, tuning.max_bridge_s)
        self._centre_s = 0.5 / tuning.rate - 0.5 / sfreq
        self._previous: Values | None = None
        self._levels: deque[float] = deque(maxlen=_N_LEVELS)
        self._skew, self._polarity = 0.0, 0
        self._usual: Values | None = None
        self._last: Beat | None = None
        self._last_strength, self._last_interval_s = 0.0, _LONGEST_S

    def feed(self, samples: ArrayLike) -> list[HeartReport]:
        """A report for each second that `samples`, shaped (n_times,), complete. NaN is a missing sample."""
        return self._reports(self._seconds.feed(samples))

    def skip(self, n_samples: int) -> list[HeartReport]:
        """Pass over missing samples. A long gap gives one report, where it starts."""
        return self._reports(self._seconds.skip(n_samples))

    @abstractmethod
    def _filter(self, samples: Values) -> tuple[Values, Values, float]:
        """A wave that peaks at each beat if it is upright, the beats' strength, and the least that is clean.

        The two arrays are equally long, and centred on `samples`. It calls `_orient` with the wave.
        """

    def _reports(self, seconds: Iterable[tuple[int, Values | None]]) -> list[HeartReport]:
        reports = []
        for end_s, samples in seconds:
            previous, self._previous = self._previous, samples
            if previous is not None and samples is not None:
                reports.append(self._report(end_s, np.concatenate((previous, samples))))
            elif previous is not None:
                self._last = None
                reports.append(HeartReport(float(end_s), fault=ABSENT))
        return reports

    def _report(self, end_s: int, samples: Values) -> HeartReport:
        tuning = self._TUNING
        wave, strength, min_clean = self._filter(samples - samples[0])
        top = float(strength.max())
        if self._is_flat(top, abs(float(samples[0]))):
            self._last = None
            return HeartReport(float(end_s), fault=LOOSE)
        self._levels.append(top)
        level = sorted(self._levels)[(len(self._levels) - 1) // 2]
        n_cut = (len(samples) - len(wave)) // 2
        start_s = end_s - 2 + n_cut / tuning.rate + self._centre_s
        first = round((1 - _LOOK_AHEAD_S) * tuning.rate) - n_cut
        beats, intervals_s = [], []
        for at in self._peaks(strength, first, tuning.threshold * level):
            last, size = self._last, float(strength[at])
            since_s = start_s + at / tuning.rate - last.t if last else math.inf
            if since_s < _ECHO_S and size < tuning.echo * self._last_strength:
                continue
            place, likeness = self._examine(wave, at)
            clean = size >= min_clean and likeness >= tuning.min_likeness
            # Whole milliseconds survive being written as text, and hide the last bits of a CPU's sums.
            beats.append(beat := Beat(round(start_s + place / tuning.rate, 3), clean))
            if last and last.clean and clean:
                intervals_s.append(round(beat.t - last.t, 3))
                self._last_interval_s = intervals_s[-1]
            self._last, self._last_strength = beat, size
        fault = None if all(beat.clean for beat in beats) else NOISY
        waited_s = end_s - _LOOK_AHEAD_S - self._last.t if self._last else 0.0
        if not fault and waited_s > min(_OVERDUE * self._last_interval_s, _LONGEST_S):
            fault = NO_BEATS
        return HeartReport(float(end_s), tuple(intervals_s), fault=fault, beats=tuple(beats))

    def _is_flat(self, top: float, offset: float) -> bool:
        return top <= _FLAT * offset

    def _orient(self, wave: Values, squares: Values) -> None:
        """Follow the wave's skewness, in which a second of large artefacts has no more say than any other."""
        if (power := float(wave.dot(wave))) < 1e-200:
            return
        skew = float(squares.dot(wave)) * math.sqrt(len(wave)) / power**1.5
        self._skew += _SKEW_LEARNING * (skew - self._skew)
        if not self._polarity or self._skew * self._polarity < -self._TUNING.turning_skew:
            self._polarity, self._usual, self._last = 1 if self._skew >= 0 else -1, None, None

    def _peaks(self, strength: Values, first: int, threshold: float) -> list[int]:
        """The peaks in the second from `first` on that have no higher one too near for a heart."""
        rate = self._TUNING.rate
        second, reach = strength[first : first + rate], int(_SHORTEST_S * rate)
        rising = strength[first - 1 : first + rate] < strength[first : first + rate + 1]
        tops = np.nonzero((rising[:-1] > rising[1:]) & (second > threshold))[0].tolist()
        places = (first + top for top in tops)
        return [at for at in places if strength[at - reach : at + reach + 1].argmax() == reach]

    def _examine(self, wave: Values, at: int) -> tuple[float, float]:
        """Where the beat near `at` peaks, between samples, and its correlation with the usual shape."""
        tuning = self._TUNING
        reach, n_side = round(tuning.timing_s * tuning.rate), round(tuning.shape_s * tuning.rate)
        near = wave[at - reach : at + reach + 1]
        at += int(near.argmax() if self._polarity >= 0 else near.argmin()) - reach
        # The vertex of a parabola through three samples: at 64 Hz, whole samples would swamp the variability.
        before, top, after = wave[at - 1 : at + 2].tolist()
        bend = before - 2 * top + after
        shift = min(0.5, max(-0.5, (before - after) / (2 * bend))) if bend else 0.0
        shape = wave[at - n_side : at + n_side + 1]
        shape = shape / (math.sqrt(shape.dot(shape)) or 1.0)
        usual = shape if self._usual is None else self._usual
        self._usual = usual + _LEARNING * (shape - usual)
        return at + shift, float(shape.dot(usual)) / (math.sqrt(usual.dot(usual)) or 1.0)


class EcgDetector(_Detector):
    """R peaks. Mains hum at 50 or 60 Hz may be several times as large as they are."""

    _TUNING = _Tuning(
        signal="an ECG",
        min_sfreq=50.0,
        rate=250,
        max_bridge_s=0.05,
        threshold=0.2,
        echo=0.4,
        shape_s=0.1,
        timing_s=0.06,
        min_likeness=0.7,
        turning_skew=0.6,
    )
    _BAND = _low_pass(27, 250, 65, 7.0) - _low_pass(8, 250, 65, 7.0)
    _SMOOTH = np.hanning(31)[1:-1] / 15
    _MIN_CONTRAST = 12.0
    """A beat's energy over that between beats. Noise, EEG and hum stay below it."""
    _MIN_SHARE = 1e-5
    """Of the raw signal's power. What the filter leaves of hum is less, and can come in regular bursts."""

    def _filter(self, samples: Values) -> tuple[Values, Values, float]:
        wave = np.correlate(samples, self._BAND)
        squares = wave * wave
        energy = np.correlate(squares, self._SMOOTH)
        self._orient(wave, squares)
        quiet = sorted(energy[::12].tolist())
        n_cut = len(self._SMOOTH) // 2
        floor = self._MIN_SHARE * samples.dot(samples) / len(samples)
        return wave[n_cut:-n_cut], energy, max(floor, self._MIN_CONTRAST * quiet[len(quiet) // 4])

    def _is_flat(self, top: float, offset: float) -> bool:
        return math.sqrt(top) <= _FLAT * offset


class PulseDetector(_Detector):
    """Pulses, each timed at its steepest rise, since at the wrist its top is often flat.

    A pulse rises faster than it falls, which tells which way up it is. Raw light falls as blood arrives.
    """

    _TUNING = _Tuning(
        signal="a pulse wave",
        min_sfreq=16.0,
        rate=64,
        max_bridge_s=0.2,
        threshold=0.35,
        echo=0.6,
        shape_s=0.28,
        timing_s=0.0,
        min_likeness=0.8,
        turning_skew=0.1,
    )
    _SLOPE = np.convolve(_low_pass(6, 64, 19, 4.0), [-1.0, 0.0, 1.0])
    _MIN_SHARE = 0.04
    """Of the raw signal's size. What the filter leaves of hum is less, and is as regular as a pulse."""
    _MAX_FAST = 0.75

    def _filter(self, samples: Values) -> tuple[Values, Values, float]:
        slope = np.correlate(samples, self._SLOPE)
        slope -= slope.sum() / len(slope)
        self._orient(slope, slope * slope)
        min_clean = self._MIN_SHARE * math.sqrt(samples.dot(samples) / len(samples))
        # 60 Hz folds down to 4 Hz here, which is still faster than a heart, and matches itself that soon.
        n_lag = self._TUNING.rate // 4
        if slope[n_lag:].dot(slope[:-n_lag]) > self._MAX_FAST * slope.dot(slope):
            min_clean = math.inf
        return slope, slope if self._polarity >= 0 else -slope, min_clean
