"""Whether a baseline still fits the electrodes as they sit now.

The wearer may be resting or working, so this looks only at what a state of mind leaves alone. Work moves
some bands up and others down, while a change of contact moves them all, and the hum with them.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from stresswave.features.covariance import log_powers
from stresswave.signal import WINDOW_S, Window
from stresswave.signal.median import median

CHECKING = "checking"
FITS = "fits"
DOES_NOT_FIT = "does_not_fit"

N_WINDOWS = 5
MAX_SIZE_RATIO = 1.7
"""Of the amplitude in a channel's median band. The start of a task stays within it for 23 of 24 people."""
MAX_HUM_RATIO = 2.5
HUM_FLOOR_UV = 5.0
"""Added to the hum before a ratio is taken, since so little cannot be told from the EEG itself."""


class FitCheck:
    """Compares the first clean windows with those of the baseline, each channel for itself."""

    def __init__(self, baseline: Sequence[Window]) -> None:
        self._baseline = baseline
        self._live: list[Window] = []

    def add(self, window: Window) -> bool:
        """Take a usable window, and say whether there are enough."""
        if not self._live or window.t - self._live[-1].t >= WINDOW_S:
            self._live.append(window)
        return len(self._live) >= N_WINDOWS

    def misfit(self) -> str | None:
        """What has changed, in words, or None if the baseline fits."""
        for row, channel in enumerate(self._live[0].channels):
            then, now = (_signature(windows, row) for windows in (self._baseline, self._live))
            if then is None or now is None:
                continue
            change = now - then
            size, hum = math.exp(median(change[:-1].tolist()) / 2), math.exp(change[-1])
            for what, ratio, limit in (("signal", size, MAX_SIZE_RATIO), ("hum", hum, MAX_HUM_RATIO)):
                if not 1 / limit <= ratio <= limit:
                    return f"the {what} on {channel} is {ratio:.2g} times what it was"
        return None


def _signature(windows: Sequence[Window], row: int) -> NDArray[np.float64] | None:
    """The mean logarithm of one channel's power in each band, then of its hum. None if it was not clean."""
    clean = [window for window in windows if window.usable[row]]
    if 2 * len(clean) < len(windows):
        return None
    signature: NDArray[np.float64] = np.mean(
        [
            [*log_powers(window.samples[row : row + 1])[0], math.log(window.mains_uv[row] + HUM_FLOOR_UV)]
            for window in clean
        ],
        axis=0,
    )
    return signature
