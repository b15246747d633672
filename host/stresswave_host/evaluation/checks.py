"""Kinds of rest that are unlike the baseline, and must not be called stress.

Ordinary scores cannot show this fault, because their rest always resembles the baseline.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from stresswave.model.predictor import Predictor
from stresswave_host.evaluation.heart import FASTER_BPM, HeartTest, against, heart_odds
from stresswave_host.evaluation.predictions import Predictions, predict
from stresswave_host.training.corpus import Corpus
from stresswave_host.training.rests import Rests, tense_baselines

Tests = Sequence[tuple[Predictor, NDArray[np.bool_]]]


def relaxing(
    corpus: Corpus, tests: Tests, baseline_s: float, hearts: Sequence[HeartTest] = ()
) -> Predictions:
    """All of each scored sitting's calm, against a baseline taken from the start of its stress."""
    tense = tense_baselines(corpus, np.ones(len(corpus.t), np.bool_), baseline_s)
    calm = (corpus.label == 0) & corpus.on_grid & np.isin(corpus.sitting, list(tense))
    return predict(
        corpus,
        [(predictor, calm & np.isin(corpus.sitting, corpus.sitting[rows])) for predictor, rows in tests],
        Rests(tense, calm, np.zeros_like(calm)),
        heart=heart_odds(corpus, against(corpus, hearts, tense)),
    )


def drifting(
    corpus: Corpus, tests: Tests, rests: Rests | None, hearts: Sequence[HeartTest] = ()
) -> Predictions | None:
    """The scored calm with each channel's gain moved by 20 %, or None if the corpus does not have that."""
    if corpus.drifted is None:
        return None
    moved = replace(corpus, features=(corpus.drifted[:, None],), usable=~np.isnan(corpus.drifted[:, 0]))
    return predict(moved, _calm(corpus, tests), rests, rested=corpus, heart=heart_odds(corpus, hearts))


def faster(corpus: Corpus, tests: Tests, rests: Rests | None, hearts: Sequence[HeartTest]) -> Predictions:
    """The scored calm, with `FASTER_BPM` added to its heart rate."""
    return predict(corpus, _calm(corpus, tests), rests, heart=heart_odds(corpus, hearts, FASTER_BPM))


def _calm(corpus: Corpus, tests: Tests) -> Tests:
    return [(predictor, rows & (corpus.label == 0)) for predictor, rows in tests]
