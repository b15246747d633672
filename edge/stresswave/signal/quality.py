"""What is wrong with each channel of a window, if anything."""

import math
from statistics import median

import numpy as np
from numpy.typing import NDArray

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

MAINS_UV = 600.0
"""The low-pass leaves about 0.4 µV of this; not far above it, the differences saturate."""
MAINS_ALONE_UV = 60.0
MAINS_ALONE_RATIO = 8.0
"""Far more hum than on the other electrodes means poor contact, whatever the filter can remove."""

MUSCLE_UV = 9.0
"""Mean absolute second difference over half a second, in a 40 Hz band. Rest gives 1-6, a clench 10-30."""

_SLICES = 4
_SLICE_STARTS = np.arange(0, WINDOW, WINDOW // _SLICES)
_MAINS_BITS = 7


class ContactCheck:
    """Finds faults of the electrodes themselves, from the input before filtering."""

    def __init__(self, sfreq: float) -> None:
        self.n_times = math.floor(WINDOW_S * sfreq)
        self._n_stuck = math.ceil(STUCK_S * sfreq)
        # Half-second slices keep mains that is 0.3 Hz off its nominal frequency in tune.
        n_slice = self.n_times // _SLICES
        radians = 2 * np.pi * np.array([50.0, 60.0]) / sfreq
        phases = np.arange(n_slice)[:, None] * radians
        self._table = np.rint(2**_MAINS_BITS * np.hstack([np.cos(phases), np.sin(phases)]))
        per_uv = 2**_MAINS_BITS * n_slice * np.sin(radians / 2) / UV_PER_COUNT
        self._to_uv2 = np.tile(np.eye(2) / per_uv**2 / _SLICES, (2 * _SLICES, 1))

    def __call__(self, counts: NDArray[np.int32], changes: NDArray[np.int32], lead_off: int) -> list[str]:
        """A verdict for each channel, from a raw window's counts and their differences."""
        changes = changes[:, -self.n_times :]
        verdicts = [GOOD] * len(counts)
        for channel, row in enumerate(changes):
            if lead_off >> channel & 1:
                verdicts[channel] = LEAD_OFF
            elif self.n_times - np.count_nonzero(row) >= self._n_stuck // 2:
                verdicts[channel] = self._stuck(counts[channel, -self.n_times :])

        mains_uv = self.mains_uv(changes)
        if max(mains_uv) >= MAINS_ALONE_UV:
            working = [channel for channel, verdict in enumerate(verdicts) if verdict == GOOD]
            for channel in working:
                others = [mains_uv[other] for other in working if other != channel]
                alone = max(MAINS_ALONE_UV, MAINS_ALONE_RATIO * median(others)) if others else math.inf
                if mains_uv[channel] >= min(MAINS_UV, alone):
                    verdicts[channel] = MAINS
        return verdicts

    def mains_uv(self, changes: NDArray[np.int32]) -> list[float]:
        """Each channel's amplitude at 50 or 60 Hz, whichever is larger, over the last 2 s of `changes`."""
        n_slice = len(self._table)
        slices = changes[:, -_SLICES * n_slice :].astype(np.float64).reshape(-1, n_slice)
        sums = (slices @ self._table).reshape(len(changes), -1)
        return [math.sqrt(max(both)) for both in (sums * sums @ self._to_uv2).tolist()]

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


def peaks(samples: NDArray[np.int32]) -> list[int]:
    """Each channel's largest magnitude."""
    largest: list[int] = np.abs(samples).max(axis=1).tolist()
    return largest


def muscle_limit(settings: SignalSettings) -> int:
    """The sum of absolute second differences that half a second may have. A wider band lets more through."""
    return steps(MUSCLE_UV * (settings.high_hz / 40) ** 2 * (WINDOW // _SLICES))


def roughness(samples: NDArray[np.int32]) -> list[int]:
    """For each channel, the largest sum of absolute second differences in a quarter of the window."""
    slopes = samples[:, 1:] - samples[:, :-1]
    bends = np.abs(slopes[:, 1:] - slopes[:, :-1])
    sums: list[list[int]] = np.add.reduceat(bends, _SLICE_STARTS, axis=1, dtype=np.int32).tolist()
    return [max(quarters) for quarters in sums]
