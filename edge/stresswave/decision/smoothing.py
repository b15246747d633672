"""Smooths margins over the last ten seconds, and decides between calm, stress and uncertain."""

import math
from collections import deque
from dataclasses import dataclass

from stresswave.decision.states import CALM, STRESS, UNCERTAIN
from stresswave.model.predictor import Calibration, Score
from stresswave.signal import WINDOW_S

SMOOTHING_S = 10.0

_EVIDENCE_S = 4.0
"""For this long after a blink or a rejected window, `stress` needs to have been indicated for as long.

The start and end of an artefact are too weak to be flagged, and strong enough to look like stress.
"""


@dataclass(frozen=True)
class Verdict:
    state: str
    p_stress: float
    p_window: float
    detail: str | None = None


def probability(log_odds: float) -> float:
    return 0.5 + 0.5 * math.tanh(log_odds / 2)


class Smoother:
    """Takes the scores of usable windows, in order."""

    def __init__(self) -> None:
        self._recent: deque[tuple[float, float, float]] = deque()
        self._state = UNCERTAIN
        self._high_since: float | None = None
        self._last_s = math.inf
        self._wary_until = 0.0

    def step(self, t: float, score: Score, calibration: Calibration, *, blink: bool = False) -> Verdict:
        if blink or t - self._last_s > WINDOW_S:
            self._wary_until = t + _EVIDENCE_S
        self._last_s = t
        while self._recent and t - self._recent[0][0] > SMOOTHING_S - WINDOW_S:
            self._recent.popleft()
        if not self._recent:
            self._state, self._high_since = UNCERTAIN, None
        own = calibration.slope * score.margin + calibration.offset
        self._recent.append((t, own, calibration.smoothed_slope * score.margin + calibration.smoothed_offset))
        p_stress = probability(self._log_odds())

        state, detail = UNCERTAIN, None
        if p_stress > calibration.threshold:
            self._high_since = t if self._high_since is None else self._high_since
            if t >= self._wary_until or self._state == STRESS or t - self._high_since >= _EVIDENCE_S:
                state = STRESS
        else:
            self._high_since = None
            if 1 - p_stress > calibration.threshold:
                state = CALM
        if score.novel:
            state, detail = UNCERTAIN, "The signal is unlike what this model was trained on."
        self._state = state
        return Verdict(state, p_stress, probability(own), detail)

    def _log_odds(self) -> float:
        """A mean over less than ten seconds is less sure, so it leans on the single-window calibration."""
        times, own, smoothed = zip(*self._recent, strict=True)
        fullness = (times[-1] - times[0]) / (SMOOTHING_S - WINDOW_S)
        return float((1 - fullness) * sum(own) + fullness * sum(smoothed)) / len(times)
