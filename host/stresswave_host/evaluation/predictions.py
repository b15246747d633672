"""Scores a corpus's windows with exported classifiers, through the edge's own scoring and smoothing."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from stresswave.decision.states import POOR_SIGNAL
from stresswave.decision.vote import Voter
from stresswave.model.predictor import Predictor, Score, WindowScorer
from stresswave.signal import WINDOW_S
from stresswave_host.training.corpus import Corpus
from stresswave_host.training.rests import Rests

_Scores = dict[int, tuple[Predictor, Score] | None]


@dataclass(frozen=True, eq=False)
class Predictions:
    """For each scored window: its row in the corpus, and the edge's answer. A rejected one has NaN.

    A sitting's windows are together, in the order in which they were recorded.
    """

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

    def only(self, keep: NDArray[np.bool_]) -> Self:
        return type(self)(
            self.corpus, self.rows[keep], self.p_window[keep], self.p_stress[keep], self.state[keep]
        )


def predict(
    corpus: Corpus,
    tests: Sequence[tuple[Predictor, NDArray[np.bool_]]],
    rests: Rests | None = None,
    *,
    rested: Corpus | None = None,
    rejected: NDArray[np.bool_] | None = None,
    heart: NDArray[np.float64] | None = None,
) -> Predictions:
    """Each predictor scores its rows. Each sitting is smoothed as one stream, whatever its labels do.

    `rested` is a twin of the corpus from which the baselines come. `rejected` adds rows that bad signal left
    with no classifier. `heart` has the heart's log-odds for each row of the corpus, or NaN.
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
    return _smooth(corpus, scores, np.full(len(corpus.t), np.nan) if heart is None else heart)


def _smooth(corpus: Corpus, scores: _Scores, heart: NDArray[np.float64]) -> Predictions:
    """What is not scored is cut out: a pause before a change of label would tell the smoother of it."""
    rows = np.array(sorted(scores), np.intp)
    rows = rows[np.lexsort((corpus.t[rows], corpus.recording[rows], corpus.sitting[rows]))]
    p_window, p_stress = np.full((2, len(rows)), np.nan)
    states = [POOR_SIGNAL] * len(rows)
    voters: defaultdict[int, Voter] = defaultdict(Voter)
    for index, row in enumerate(rows.tolist()):
        if scored := scores[row]:
            predictor, score = scored
            odds = None if math.isnan(heart[row]) else float(heart[row])
            verdict = voters[int(corpus.sitting[row])].step(
                index * WINDOW_S, score, predictor.calibration, odds, blink=bool(corpus.blink[row])
            )
            p_window[index], p_stress[index] = verdict.p_window, verdict.p_stress
            states[index] = verdict.state
    return Predictions(corpus, rows, p_window, p_stress, np.array(states))
