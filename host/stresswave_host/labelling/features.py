"""The 40 peripheral features of Hosseini and Naghibi-Sistani (2011), table 1.

Each function takes one trial of one signal, and returns finite values in the order of `FEATURES`.
"""

import numpy as np
from scipy.signal import periodogram

from stresswave.features.papers.higuchi import higuchi
from stresswave_host.choices import HEART_RATE, PULSE, RESPIRATION, SKIN
from stresswave_host.labelling.beats import Indices, Intervals
from stresswave_host.labelling.traces import Values

_MOMENTS = ("mean", "variance", "sd", "kurtosis", "skewness")
_BREATHING_BANDS_HZ = ((0.0, 0.5), (0.5, 1.0), (1.0, 1.5), (1.5, 2.0))
_OF_EACH_BEAT = ("trough", "peak", "amplitude", "level", "baseline")

FEATURES = {
    RESPIRATION: (*_MOMENTS, "range", *(f"power_{low:g}_{high:g}hz" for low, high in _BREATHING_BANDS_HZ)),
    SKIN: (*_MOMENTS, "maximum", "slope", "energy", "falling_share"),
    PULSE: (*_MOMENTS, *(f"{name}_{moment}" for name in _OF_EACH_BEAT for moment in _MOMENTS[:2])),
    HEART_RATE: (*_MOMENTS[:3], "low_power", "low_share", "higuchi"),
}

HEART_RATE_SFREQ = 4.0
_LOW_BAND_HZ = (0.05, 0.15)
_WHOLE_BAND_HZ = (0.0, 1.0)
_ROUNDING = 1e-9


def respiration_features(values: Values, sfreq: float) -> Values:
    return np.array([*_moments(values), np.ptp(values), *_powers(values, sfreq, *_BREATHING_BANDS_HZ)])


def skin_features(values: Values, sfreq: float) -> Values:
    """The response, whose energy is taken, is the rise above the trial's lowest level."""
    slope = np.diff(values) * sfreq
    falling = slope < -_ROUNDING * np.abs(values).max()
    energy = np.mean((values - values.min()) ** 2)
    return np.array([*_moments(values), values.max(), slope.mean(), energy, falling.mean()])


def pulse_features(values: Values, baseline: Values, cycles: Indices) -> Values:
    """`cycles` is (n_beats, 2): where each beat starts and stops in `values` and in its slow `baseline`."""
    beats = [values[start:stop] for start, stop in cycles]
    troughs, peaks, levels = np.array([(beat.min(), beat.max(), beat.mean()) for beat in beats]).T
    of_each_beat = (troughs, peaks, peaks - troughs, levels, baseline[cycles[:, 0]])
    return np.array(
        [*_moments(values), *(x for series in of_each_beat for x in (series.mean(), series.var()))]
    )


def heart_rate_features(intervals: Intervals, start_s: float, end_s: float) -> Values:
    """In beats a minute. The spectrum and the fractal dimension are those of the rate at 4 Hz."""
    rate = 60 / intervals.lengths_s
    even = np.interp(np.arange(start_s, end_s, 1 / HEART_RATE_SFREQ), intervals.times_s, rate)
    if _is_constant(even):
        return np.array([rate.mean(), 0, 0, 0, 0, 1])
    low, whole = _powers(even, HEART_RATE_SFREQ, _LOW_BAND_HZ, _WHOLE_BAND_HZ)
    return np.array([*_moments(rate)[:3], low, low / whole, float(higuchi(even))])


def _is_constant(values: Values) -> bool:
    return bool(values.std() <= _ROUNDING * np.abs(values).max())


def _moments(values: Values) -> list[float]:
    """Kurtosis is 3 for a normal distribution. A constant has no shape, and gets that of a normal one."""
    mean, sd = float(values.mean()), float(values.std())
    if _is_constant(values):
        return [mean, 0.0, 0.0, 3.0, 0.0]
    standard = (values - mean) / sd
    return [mean, sd**2, sd, float(np.mean(standard**4)), float(np.mean(standard**3))]


def _powers(values: Values, sfreq: float, *bands_hz: tuple[float, float]) -> list[float]:
    # Padded, so that a 12 s trial still has several bins in a band 0.1 Hz wide.
    frequencies, density = periodogram(values, sfreq, "hann", nfft=8 * len(values))
    return [
        float(density[(frequencies >= low) & (frequencies < high)].sum() * frequencies[1])
        for low, high in bands_hz
    ]
