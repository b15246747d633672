"""The heart's vote: its log-odds are added to the EEG's, within limits. docs/accuracy.md has the figures."""

from copy import deepcopy
from dataclasses import dataclass

from stresswave.decision.smoothing import Smoother, Verdict
from stresswave.heart.reports import ABSENT, LOOSE, NO_BEATS, NOISY, UNEVEN
from stresswave.model.predictor import Calibration, Score

EEG_ALONE = "EEG alone:"
NO_PART = f"{EEG_ALONE} this model has no heart part. Use a shipped one, or train with --heart."
NO_BASELINE = f"{EEG_ALONE} the heart is judged against a baseline. Set --baseline-seconds above 0."
NO_RESTING_RATE = f"{EEG_ALONE} the baseline has no heart rate. Retake it with the heart sensor on."
SENSOR_FAULTS = {
    ABSENT: f"{EEG_ALONE} nothing is coming from the heart sensor.",
    LOOSE: f"{EEG_ALONE} the heart sensor is off the skin.",
    NO_BEATS: f"{EEG_ALONE} the heart sensor finds no beats.",
    NOISY: f"{EEG_ALONE} the heart sensor's signal is noisy.",
    UNEVEN: f"{EEG_ALONE} the heart sensor gives no steady rate.",
}


@dataclass(frozen=True)
class Limits:
    """On the vote, in log-odds. It lies between `least` and `most`, since much besides stress moves a pulse.

    Some hearts hardly answer stress, so a rate that has not risen counts only `unmoved` against it. What the
    heart's own log-odds lack of `fallen` counts in full: that rate is lower than at rest.
    """

    least: float = -4.0
    fallen: float = -3.0
    unmoved: float = -0.5
    most: float = 3.0

    def vote(self, log_odds: float) -> float:
        return min(max(max(log_odds, self.unmoved) + min(log_odds - self.fallen, 0.0), self.least), self.most)


LIMITS = Limits()


class Voter:
    """A `Smoother` that the heart may join. A window without it gets just what the EEG alone would give."""

    def __init__(self) -> None:
        self._alone = Smoother()
        self._together: Smoother | None = None

    def step(
        self, t: float, score: Score, calibration: Calibration, heart: float | None, *, blink: bool = False
    ) -> Verdict:
        """`heart` is the heart's log-odds. Its rate is already a mean over seconds, so it is not smoothed."""
        if heart is None:
            self._together = None
            return self._alone.step(t, score, calibration, blink=blink)
        self._together = self._together or deepcopy(self._alone)
        self._alone.step(t, score, calibration, blink=blink)
        return self._together.step(t, score, calibration, blink=blink, vote=LIMITS.vote(heart))
