"""What is wrong with each channel of a window, if anything."""

import math

import numpy as np
from numpy.typing import NDArray

from stresswave.signal.median import median
from stresswave.signal.settings import WINDOW, WINDOW_S, SignalSettings, steps
from stresswave.stream import UV_PER_COUNT

GOOD = "good"
BLINK = "blink"
MUSCLE = "muscle"
MOVEMENT = "movement"
MAINS = "mains"
FLAT = "flat"
RAILED = "railed"
LEAD_OFF = "lead_off"
LOST = "lost"

ELECTRODE_FAULTS = frozenset({MAINS, FLAT, RAILED, LEAD_OFF})
"""These are one electrode's own. The rest come from the wearer or the link, and reach other channels."""

STUCK_S = 0.1
RAIL_COUNTS = round(400 / UV_PER_COUNT)
"""An input stuck further from zero than this is on a rail. The narrowest amplifier rails at 450 µV."""
CLIPPED_SHARE = 20  # One sample in this many at the window's own extreme is clipping.
MIN_PEAK = steps(1.5)

MAINS_UV = 4000.0
"""Hum of 3 mV can be taken out with its harmonics. Not far above this, the estimate of it saturates."""
MAINS_ALONE_UV = 60.0
MAINS_ALONE_RATIO = 8.0
"""Far more hum than on the other electrodes means poor contact, whatever the filter can remove."""

MUSCLE_UV = 9.0
"""Mean absolute second difference over half a second, in a 40 Hz band. Rest gives 1-6, a clench 10-30."""

_SLICES = 4
_SLICE_STARTS = np.array([*range(0, WINDOW, WINDOW // _SLICES), WINDOW - 2])


class ContactCheck:
    """Finds faults of the electrodes themselves, from the input before filtering."""

    def __init__(self, sfreq: float) -> None:
        self.n_times = math.floor(WINDOW_S * sfreq)
        self._n_stuck = math.ceil(STUCK_S * sfreq)

    def __call__(self, counts: NDArray[np.int32], changes: NDArray[np.int32], lead_off: int) -> list[str]:
        """A verdict for each channel, from a raw window's counts and their differences."""
        verdicts = [GOOD] * len(counts)
        if not lead_off and changes.size - np.count_nonzero(changes) < self._n_stuck // 2:
            return verdicts
        for channel, row in enumerate(changes[:, -self.n_times :]):
            if lead_off >> channel & 1:
                verdicts[channel] = LEAD_OFF
            elif self.n_times - np.count_nonzero(row) >= self._n_stuck // 2:
                verdicts[channel] = self._stuck(counts[channel, -self.n_times :])
        return verdicts

    def _stuck(self, counts: NDArray[np.int32]) -> str:
        moves = np.flatnonzero(counts[1:] != counts[:-1])
        edges = np.concatenate(([-1], moves, [len(counts) - 1]))
        longest = int(np.argmax(np.diff(edges)))
        if edges[longest + 1] - edges[longest] >= self._n_stuck:
            return RAILED if abs(int(counts[edges[longest + 1]])) >= RAIL_COUNTS else FLAT
        low, high = int(counts.min()), int(counts.max())
        n_extreme = int(np.count_nonzero((counts == low) | (counts == high)))
        clipped = high - low >= RAIL_COUNTS and n_extreme * CLIPPED_SHARE >= len(counts)
        return RAILED if clipped else GOOD


def mark_mains(verdicts: list[str], mains_uv: list[float]) -> None:
    """Mark hum that is too strong to take out, or far stronger than on the other working electrodes."""
    if max(mains_uv) < MAINS_ALONE_UV:
        return
    working = [channel for channel, verdict in enumerate(verdicts) if verdict == GOOD]
    for channel in working:
        others = [mains_uv[other] for other in working if other != channel]
        alone = max(MAINS_ALONE_UV, MAINS_ALONE_RATIO * median(others)) if others else math.inf
        if mains_uv[channel] >= min(MAINS_UV, alone):
            verdicts[channel] = MAINS


def peaks(samples: NDArray[np.int32]) -> list[int]:
    """Each channel's largest magnitude."""
    largest: list[int] = np.maximum.reduce(np.abs(samples), axis=1).tolist()
    return largest


def muscle_limit(settings: SignalSettings) -> int:
    """The sum of absolute second differences that half a second may have. A wider band lets more through."""
    return steps(MUSCLE_UV * (settings.high_hz / 40) ** 2 * (WINDOW // _SLICES))


def roughness(samples: NDArray[np.int32]) -> list[int]:
    """For each channel, the largest sum of absolute second differences in a quarter of the window."""
    # Numpy is quicker with one long row. A last slice takes the two bends that reach into the next channel.
    row, bends = samples.ravel(), np.empty(samples.shape, np.int32)
    slopes = row[1:] - row[:-1]
    np.abs(slopes[1:] - slopes[:-1], out=bends.ravel()[:-2])
    sums: list[list[int]] = np.add.reduceat(bends, _SLICE_STARTS, axis=1, dtype=np.int32).tolist()
    return [max(slices[:_SLICES]) for slices in sums]
