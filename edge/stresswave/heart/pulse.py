"""Heart rate from an optical pulse signal. It is shown to the wearer, and is no input to a model."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

WINDOW_S = 10.0
MIN_BPM, MAX_BPM = 40.0, 180.0

_EVERY_S = 2.0
_BAND_HZ = (0.6, 5.0)
_MIN_LIKENESS = 0.5
"""How well the signal must match itself one beat later. Noise in this band stays below it."""
_RIVAL = 0.8
"""A beat also matches the one after next, so the shortest lag that does nearly as well wins."""
_MAX_HELD_S = 0.2


def pulse_bpm(samples: NDArray[np.float64], sfreq: float) -> float | None:
    """The rate at which about ten seconds of signal repeat, or None if they do not."""
    times = np.arange(len(samples))
    level = samples - np.polyval(np.polyfit(times, samples, 1), times)
    hz = np.fft.rfftfreq(2 * len(samples), 1 / sfreq)
    power = np.abs(np.fft.rfft(level, 2 * len(samples))) ** 2 * ((hz >= _BAND_HZ[0]) & (hz <= _BAND_HZ[1]))
    likeness = np.fft.irfft(power)
    if likeness[0] <= 1e-18 * np.sum(samples**2):
        return None
    lags = np.arange(round(60 * sfreq / MAX_BPM), round(60 * sfreq / MIN_BPM) + 1)
    peaks = lags[(likeness[lags] > likeness[lags - 1]) & (likeness[lags] >= likeness[lags + 1])]
    if not len(peaks) or (best := likeness[peaks].max()) < _MIN_LIKENESS * likeness[0]:
        return None
    lag = peaks[likeness[peaks] >= _RIVAL * best][0]
    before, top, after = likeness[lag - 1 : lag + 2]
    return float(60 * sfreq / (lag + (before - after) / (2 * (before - 2 * top + after))))


@dataclass(frozen=True)
class Pulse:
    """`bpm` is None while the optical signal shows no clear beat."""

    bpm: float | None


class PulseMeter:
    """Gives a reading every two seconds, once it has ten."""

    def __init__(self, sfreq: float) -> None:
        self._sfreq = sfreq
        self._recent: deque[int] = deque(maxlen=round(WINDOW_S * sfreq))
        self._n_new = 0

    def add(self, samples: Sequence[int]) -> list[Pulse]:
        self._recent.extend(samples)
        self._n_new += len(samples)
        if len(self._recent) != self._recent.maxlen or self._n_new < _EVERY_S * self._sfreq:
            return []
        self._n_new = 0
        bpm = pulse_bpm(np.array(self._recent, np.float64), self._sfreq)
        return [Pulse(None if bpm is None else round(bpm, 1))]

    def skip(self, n_samples: int) -> list[Pulse]:
        if self._recent and n_samples <= _MAX_HELD_S * self._sfreq:
            return self.add([self._recent[-1]] * n_samples)
        self._recent.clear()
        return [Pulse(None)]
