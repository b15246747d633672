"""Turns margins into probabilities, from margins on people or time that the classifier had not seen."""

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize
from scipy.special import expit

from stresswave.decision.smoothing import SMOOTHING_S
from stresswave.signal import WINDOW_S

_MIN_SLOPE = 0.01
_OFFSET_PENALTY = 0.125


def platt(
    margins: NDArray[np.float64], labels: NDArray[np.int64], weights: NDArray[np.float64]
) -> tuple[float, float]:
    """Slope and offset of the log-odds (Platt, 1999), for equally likely classes.

    The offset is pulled towards zero: these margins are from clean signal, and moving the boundary all the
    way to suit them would spend the room that augmentation left for drift. The slope is kept positive: a
    classifier that knows nothing then says 0.5, rather than the opposite of its margin.
    """
    scale = float(np.std(margins)) or 1.0
    scaled, share = margins / scale, weights / weights.sum()
    # Soft targets keep the slope finite when the margins separate the classes.
    doubt = 1 / (len(labels) / 2 + 2)
    targets = np.where(labels == 1, 1 - doubt, doubt)

    def loss(point: NDArray[np.float64]) -> tuple[float, NDArray[np.float64]]:
        log_odds = point[0] * scaled + point[1]
        errors = share * (expit(log_odds) - targets)
        value = share @ (np.logaddexp(0, log_odds) - targets * log_odds) + _OFFSET_PENALTY * point[1] ** 2 / 2
        return float(value), np.array([errors @ scaled, errors.sum() + _OFFSET_PENALTY * point[1]])

    slope, offset = minimize(loss, [1.0, 0.0], jac=True, bounds=[(_MIN_SLOPE, None), (None, None)]).x
    return float(slope) / scale, float(offset)


def running_means(
    margins: NDArray[np.float64], segments: NDArray[np.int64], t: NDArray[np.float64]
) -> NDArray[np.float64]:
    """Each margin's mean with those of the same segment that the edge would smooth it with."""
    clock = t + segments * (t.max() + 2 * SMOOTHING_S)
    first = np.searchsorted(clock, clock - (SMOOTHING_S - WINDOW_S))
    total, stop = np.concatenate([[0], np.cumsum(margins)]), np.arange(len(t)) + 1
    means: NDArray[np.float64] = (total[stop] - total[first]) / (stop - first)
    return means
