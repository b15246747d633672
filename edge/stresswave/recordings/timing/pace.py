"""What a run of time stamps says about the rate, and how far the stamps can be trusted."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from stresswave.recordings.contents import Values

USUAL_RATES = (
    *(4, 8, 10, 16, 20, 25, 32, 50, 64, 100, 125, 128, 160, 200, 220, 250, 256, 300, 400, 500, 512, 600),
    *(1000, 1024, 1200, 1600, 2000, 2048, 4000, 4096, 5000, 8000, 8192, 10_000, 16_000, 16_384),
)
_MIN_BURSTY_GAP_S = 0.2
_MAX_BURST_S = 1.5


@dataclass(frozen=True)
class Pace:
    """`rate` is in rows a second, gaps aside. A step in time below `min_gap_s` is only jitter.

    `steady` stamps were computed for each sample. The others are times of arrival, which come in bursts.
    """

    rate: float
    steady: bool
    min_gap_s: float

    @property
    def is_exact(self) -> bool:
        return self.steady and abs(self.rate - round(self.rate)) < 2e-4 * self.rate

    @property
    def sfreq(self) -> float:
        """The rate that the device was set to: a computer's clock never quite agrees with an amplifier's."""
        if self.is_exact:
            return float(round(self.rate))
        usual = min(USUAL_RATES, key=lambda usual: abs(self.rate / usual - 1))
        return float(usual) if abs(self.rate / usual - 1) < 0.012 else float(f"{self.rate:.5g}")


def measure_pace(times_s: Values) -> Pace | None:
    """None if the stamps do not advance. A missing stamp is NaN."""
    rows = np.flatnonzero(np.isfinite(times_s))
    times_s = times_s[rows]
    steps = np.diff(times_s) / np.diff(rows)
    if np.count_nonzero(steps > 0) < 2:
        return None
    usual = float(np.median(steps))
    # Rounding to milliseconds moves a step by up to half its size at 512 Hz. Bursts give steps near zero.
    is_usual = np.abs(steps - usual) <= 0.55 * usual
    is_even = usual > 0 and is_usual.mean() >= 0.9 and np.mean(steps < 0.45 * usual) <= 0.001
    if is_even and not _is_mostly_waiting(steps[~is_usual], usual * len(steps)):
        jitter_s = float(np.abs(steps[is_usual] - usual).max())
        rate = _rate(rows, times_s, breaks=~is_usual)
        return Pace(rate, True, max(0.6 * usual, 1.5 * jitter_s)) if rate else None

    # Only the first row of a burst says anything new. The longest wait that keeps recurring is no gap.
    news = np.flatnonzero(steps) + 1
    waits = np.sort(np.abs(np.diff(times_s)[news - 1]))
    n_recurring = max(3, int(np.minimum(waits, 1.0).sum() / 3))
    min_gap_s = max(_MIN_BURSTY_GAP_S, 1.5 * float(waits[-min(n_recurring, len(waits))]))
    rate = _rate(rows[news], times_s[news], breaks=np.abs(np.diff(times_s[news])) > min_gap_s)
    return Pace(rate, False, min_gap_s) if rate else None


def _is_mostly_waiting(waits_s: Values, busy_s: float) -> bool:
    """Stamps inside a burst can be even too. The short waits between bursts then take nearly all the time."""
    short_s = waits_s[waits_s < _MAX_BURST_S]
    return len(short_s) >= 3 and float(short_s.sum()) > 4 * busy_s


def _rate(rows: NDArray[np.intp], times_s: Values, *, breaks: NDArray[np.bool_]) -> float:
    """From the one slope that best fits all the stretches between `breaks`. It is 0 if there is none."""
    stretch = np.concatenate([[0], np.cumsum(breaks)])
    sizes = np.bincount(stretch)
    x, t = (
        values - (np.bincount(stretch, values) / sizes)[stretch]
        for values in (rows.astype(np.float64), times_s - times_s[0])
    )
    covariance = float(x @ t)
    return float(x @ x) / covariance if covariance > 1e-12 else 0.0
