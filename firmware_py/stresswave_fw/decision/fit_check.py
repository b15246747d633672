"""Whether the baseline still fits the electrodes after a long gap. The edge's module has the reasons."""

import math
from array import array

from micropython import const

from stresswave_fw.features import covariance
from stresswave_fw.signal.window import Window

_N_BANDS = const(7)


class Signature:
    """The mean logarithm of each channel's power in each band, then of each channel's hum."""

    def __init__(self, n_channels: int) -> None:
        self.n = 0
        self.mean = array("f", [0] * (n_channels * (_N_BANDS + 1)))

    def add(self, window: Window) -> None:
        self.n += 1
        powers, n_powers = covariance.compute(window), len(window.samples) * _N_BANDS
        for i in range(len(self.mean)):
            value = next(powers) if i < n_powers else math.log(window.mains_uv[i - n_powers] + 5)
            self.mean[i] += (value - self.mean[i]) / self.n

    def fits(self, other: "Signature") -> bool:
        change = [self.mean[i] - other.mean[i] for i in range(len(self.mean))]
        n_powers = len(change) // (_N_BANDS + 1) * _N_BANDS
        for start in range(0, n_powers, _N_BANDS):
            if abs(sorted(change[start : start + _N_BANDS])[_N_BANDS // 2]) > 2 * math.log(1.7):
                return False
        return max(map(abs, change[n_powers:])) <= math.log(2.5)
