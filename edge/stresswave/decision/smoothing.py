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

TO_RAISE, TO_HOLD, CALMER = 1.25, 0.75, -1.0
"""Limits of the smoothed direction. It takes more to raise `stress` than to hold it, since rest strays past
the threshold only briefly. Below `CALMER`, the baseline was probably not taken at rest."""

LASTING_S = 30.0
"""A change that is not towards stress must last this long before a new baseline is suggested."""

_RAISED_PULSE = 1.0
"""From this vote on, the heart has shown the direction, and it takes only `TO_HOLD` to raise `stress`."""

PULSE_ALONE = "The pulse is faster than at rest, but the EEG does not show stress."
NOVEL = "The signal is unlike what this model was trained on."
NOT_TOWARDS_STRESS = "The signal has changed, but not towards stress."
SUGGEST_BASELINE = (
    "The signal has moved from the baseline, but not towards stress. If at rest, take a new baseline."
)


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
        self._recent: deque[tuple[float, float, float, float | None]] = deque()
        self._state = UNCERTAIN
        self._high_since: float | None = None
        self._last_s = math.inf
        self._wary_until = 0.0
        self._astray_s = 0.0

    def step(
        self, t: float, score: Score, calibration: Calibration, *, blink: bool = False, vote: float = 0.0
    ) -> Verdict:
        """`vote` adds the heart's log-odds. It never makes `stress` of an EEG that leans towards calm."""
        if blink or t - self._last_s > WINDOW_S:
            self._wary_until = t + _EVIDENCE_S
        step_s, self._last_s = min(abs(t - self._last_s), WINDOW_S), t
        while self._recent and t - self._recent[0][0] > SMOOTHING_S - WINDOW_S:
            self._recent.popleft()
        if not self._recent:
            self._state, self._high_since = UNCERTAIN, None
        own = calibration.slope * score.margin + calibration.offset
        smoothed = calibration.smoothed_slope * score.margin + calibration.smoothed_offset
        self._recent.append((t, own, smoothed, score.direction))
        log_odds, direction = self._log_odds(), self._direction()
        p_stress = probability(log_odds + vote)
        if pulse_alone := log_odds <= 0 and p_stress > calibration.threshold:
            p_stress = calibration.threshold
        needed = TO_HOLD if self._state == STRESS or vote >= _RAISED_PULSE else TO_RAISE
        astray = direction < (needed if p_stress > calibration.threshold else CALMER)
        self._astray_s = min(
            max(self._astray_s + (step_s if astray else -step_s), 0), LASTING_S + SMOOTHING_S
        )

        state, detail = UNCERTAIN, None
        if p_stress > calibration.threshold and not astray:
            self._high_since = t if self._high_since is None else self._high_since
            if t >= self._wary_until or self._state == STRESS or t - self._high_since >= _EVIDENCE_S:
                state = STRESS
        else:
            self._high_since = None
            if 1 - p_stress > calibration.threshold:
                state = CALM
            if self._astray_s >= LASTING_S:
                detail = SUGGEST_BASELINE
            elif p_stress > calibration.threshold:
                detail = NOT_TOWARDS_STRESS
            elif pulse_alone:
                detail = PULSE_ALONE
        if score.novel:
            state, detail = UNCERTAIN, SUGGEST_BASELINE if detail == SUGGEST_BASELINE else NOVEL
        self._state = state
        return Verdict(state, p_stress, probability(own + vote), detail)

    def _direction(self) -> float:
        """With a model that has no direction, every change counts as towards stress."""
        known = [direction for *_, direction in self._recent if direction is not None]
        return sum(known) / len(known) if known else math.inf

    def _log_odds(self) -> float:
        """A mean over less than ten seconds is less sure, so it leans on the single-window calibration."""
        times, own, smoothed, _ = zip(*self._recent, strict=True)
        fullness = (times[-1] - times[0]) / (SMOOTHING_S - WINDOW_S)
        return float((1 - fullness) * sum(own) + fullness * sum(smoothed)) / len(times)
