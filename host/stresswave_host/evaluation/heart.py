"""The heart in an evaluation: its odds for each window, and its figures beside the EEG's."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

from stresswave.model.heart import HeartPart
from stresswave.signal import WINDOW_S
from stresswave_host.evaluation.metrics import balanced_accuracy
from stresswave_host.evaluation.predictions import Predictions
from stresswave_host.fitting.calibration import running_means
from stresswave_host.training.corpus import Corpus
from stresswave_host.training.heart import fit_heart, resting_rates
from stresswave_host.training.rests import Rests, first_windows

FASTER_BPM = 30.0
"""What standing up, stairs or coffee may add."""


@dataclass(frozen=True, eq=False)
class HeartTest:
    """A fold's heart part, if it could have one, the rows that it scores, and every row's resting rate."""

    part: HeartPart | None
    rows: NDArray[np.bool_]
    rest_bpm: NDArray[np.float64]


def fit_fold(
    corpus: Corpus, train: NDArray[np.bool_], test: NDArray[np.bool_], rests: Rests | None, baseline_s: float
) -> HeartTest:
    """With no `rests`, a resting rate comes from the calm that is trained on, so a new person has none."""
    rest_bpm = resting_rates(corpus, rests.rows if rests else first_windows(corpus, train, 0, baseline_s))
    after = rests.after if rests else True
    return HeartTest(fit_heart(corpus, train & after, rest_bpm), test & after, rest_bpm)


def against(
    corpus: Corpus,
    tests: Sequence[HeartTest],
    baselines: Mapping[int, NDArray[np.intp]],
) -> list[HeartTest]:
    """The same parts for all of the sittings that they score, against other baselines."""
    rest_bpm = resting_rates(corpus, baselines)
    return [
        replace(test, rows=np.isin(corpus.sitting, corpus.sitting[test.rows]), rest_bpm=rest_bpm)
        for test in tests
    ]


def heart_odds(corpus: Corpus, tests: Sequence[HeartTest], faster_bpm: float = 0.0) -> NDArray[np.float64]:
    """For each row, the heart's log-odds of stress, or NaN where it has no vote."""
    odds = np.full(len(corpus.t), np.nan)
    for test in tests:
        if test.part is not None and corpus.bpm is not None:
            for row in np.flatnonzero(test.rows & ~np.isnan(corpus.bpm + test.rest_bpm)).tolist():
                odds[row] = test.part.log_odds(corpus.bpm[row] + faster_bpm, test.rest_bpm[row])
    return odds


def alone(predictions: Predictions, odds: NDArray[np.float64]) -> dict[str, Any]:
    """The heart's accuracy on the same windows. One with no rate scores as a coin toss."""
    own = odds[predictions.rows]
    known, smoothed = ~np.isnan(own), own.copy()
    if known.any():
        t = WINDOW_S * np.arange(len(own)).astype(np.float64)
        sittings = predictions.corpus.sitting[predictions.rows]
        smoothed[known] = running_means(own[known], sittings[known], t[known])
    return {
        "balanced_accuracy": round(balanced_accuracy(predictions, expit(own)), 4),
        "balanced_accuracy_smoothed": round(balanced_accuracy(predictions, expit(smoothed)), 4),
    }
