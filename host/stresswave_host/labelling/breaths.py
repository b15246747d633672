"""Breaths from a respiration belt."""

import numpy as np
from scipy.signal import find_peaks

from stresswave_host.labelling.traces import Trace, Values

MIN_SFREQ = 2.0

_MIN_DURATION_S = 3.0
_SHORTEST_BREATH_S = 0.8
_LONGEST_BREATH_S = 30.0
_MIN_DEPTH = 0.3


def breath_times_s(respiration: Trace) -> Values:
    """The end of each inhalation: the peaks that are at least 0.3 as deep as the recording's full breaths."""
    sfreq = respiration.sfreq
    if sfreq < MIN_SFREQ or np.count_nonzero(~respiration.dead) < _MIN_DURATION_S * sfreq:
        return np.zeros(0)
    wave = respiration.band(0.05, 1.5)
    peaks, found = find_peaks(
        wave, distance=_SHORTEST_BREATH_S * sfreq, prominence=0, wlen=round(_LONGEST_BREATH_S * sfreq)
    )
    alive = ~respiration.dead[peaks]
    if not alive.any():
        return np.zeros(0)
    depths = found["prominences"][alive]
    times_s: Values = (
        respiration.start_s + peaks[alive][depths >= _MIN_DEPTH * np.quantile(depths, 0.75)] / sfreq
    )
    return times_s
