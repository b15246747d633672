"""Scores a corpus's windows with exported classifiers, through the edge's own scoring and smoothing."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from stresswave.decision.smoothing import Smoother
from stresswave.decision.states import POOR_SIGNAL
from stresswave.model.predictor import Predictor, Score, WindowScorer
from stresswave.signal import WINDOW_S
from stresswave_host.training.corpus import Corpus
from stresswave_host.training.rests import Rests

_Scores = dict[int, tuple[Predictor, Score] | None]


@dataclass(frozen=True, eq=False)
class Predictions:
    """For each scored window: its row in the corpus, and the edge's answer. A rejected one has NaN."""

    corpus: Corpus
    rows: NDArray[np.intp]
    p_window: NDArray[np.float64]
    p_stress: NDArray[np.float64]
    state: NDArray[np.str_]

    @property
    def label(self) -> NDArray[np.int64]:
        return self.corpus.label[self.rows]

    @property
    def subject(self) -> NDArray[np.int64]:
        return self.corpus.subject[self.rows]


def predict(
    corpus: Corpus,
    tests: Sequence[tuple[Predictor, NDArray[np.bool_]]],
    rests: Rests | None = None,
    *,
    rested: Corpus | None = None,
    joined: bool = False,
    rejected: NDArray[np.bool_] | None = None,
) -> Predictions:
    """Each predictor scores its rows. Smoothing starts anew in each segment.

    With `joined`, a sitting's segments follow each other with no break, so a change of state takes time
    to show. `rested` is a twin of the corpus from which the baselines come. `rejected` adds rows that
    bad signal left with no classifier.
    """
    scores: _Scores = {} if rejected is None else dict.fromkeys(np.flatnonzero(rejected).tolist())
    for predictor, test in tests:
        position = {feature: index for index, feature in enumerate(corpus.plans[0].features)}
        columns = [position[feature] for feature in predictor.plan.features]
        for segment in np.unique(corpus.segment[test]):
            rows = np.flatnonzero(test & (corpus.segment == segment))
            rest = rests.rows[int(corpus.sitting[rows[0]])] if rests else rows[:0]
            scorer = WindowScorer.after_rest(predictor, (rested or corpus).features[0][rest, 0][:, columns])
            for row in rows.tolist():
                features = corpus.features[0][row, 0, columns]
                scores[row] = (predictor, scorer.score(features)) if corpus.usable[row] else None
    return _smooth(corpus, scores, joined)


def _smooth(corpus: Corpus, scores: _Scores, joined: bool) -> Predictions:
    rows = sorted(scores)
    p_window, p_stress = np.full((2, len(rows)), np.nan)
    states = [POOR_SIGNAL] * len(rows)
    streams = corpus.sitting if joined else corpus.segment
    smoothers: dict[int, Smoother] = {}
    for index, row in enumerate(rows):
        if scored := scores[row]:
            predictor, score = scored
            t = index * WINDOW_S if joined else float(corpus.t[row])
            smoother = smoothers.setdefault(int(streams[row]), Smoother())
            verdict = smoother.step(t, score, predictor.calibration, blink=bool(corpus.blink[row]))
            p_window[index], p_stress[index], states[index] = (
                verdict.p_window,
                verdict.p_stress,
                verdict.state,
            )
    return Predictions(corpus, np.array(rows, np.intp), p_window, p_stress, np.array(states))
