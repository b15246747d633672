"""Smooths margins over the last ten seconds, and decides between calm, stress and uncertain."""

import math

from micropython import const

from stresswave_fw.decision.states import CALM, STRESS, UNCERTAIN, WINDOW_S, Decision
from stresswave_fw.signal.quality import BLINK

_SPAN_S = const(8)
_EVIDENCE_S = const(4)  # After a blink or a skipped window, `stress` must have been indicated for this long.
_LASTING_S = const(30)


class Smoother:
    def __init__(self, calibration: tuple[float, float, float, float, float, float]) -> None:
        self._calibration = calibration
        self._recent: list[tuple[int, float, float]] = []
        self._state = UNCERTAIN
        self._wary_until = self._astray_s = 0
        self._high_since: int | None = None

    def step(self, t: int, score: tuple[float, float, float], quality: bytes) -> Decision:
        margin, novelty, direction = score
        slope, offset, smoothed_slope, smoothed_offset, threshold, max_novelty = self._calibration
        if BLINK in list(quality) or (self._recent and t - self._recent[-1][0] > WINDOW_S):
            self._wary_until = t + _EVIDENCE_S
        recent = self._recent = [entry for entry in self._recent if t - entry[0] <= _SPAN_S]
        if not recent:
            self._state, self._high_since = UNCERTAIN, None
        recent.append((t, margin, direction))
        mean = sum(entry[1] for entry in recent) / len(recent)
        fullness = (t - recent[0][0]) / _SPAN_S
        log_odds = (1 - fullness) * (slope * mean + offset) + fullness * (
            smoothed_slope * mean + smoothed_offset
        )

        decision = Decision(UNCERTAIN, quality)
        decision.p_stress, decision.p_window = _probability(log_odds), _probability(slope * margin + offset)
        direction, high = sum(entry[2] for entry in recent) / len(recent), decision.p_stress > threshold
        astray = direction < ((0.75 if self._state == STRESS else 1.25) if high else -1)
        self._astray_s = min(max(self._astray_s + (WINDOW_S if astray else -WINDOW_S), 0), _LASTING_S + 10)
        if high and not astray:
            if self._high_since is None:
                self._high_since = t
            if t >= self._wary_until or self._state == STRESS or t - self._high_since >= _EVIDENCE_S:
                decision.state = STRESS
        else:
            self._high_since = None
            if 1 - decision.p_stress > threshold:
                decision.state = CALM
            if self._astray_s >= _LASTING_S:
                decision.detail = "The change is not towards stress. If at rest, take a new baseline."
        if novelty > max_novelty:
            decision.state = UNCERTAIN
            decision.detail = decision.detail or "The signal is unlike what this model was trained on."
        self._state = decision.state
        return decision


def _probability(log_odds: float) -> float:
    return 0.5 + 0.5 * math.tanh(log_odds / 2)
