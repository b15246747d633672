"""The states, and the decision for one window."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Self

from stresswave.signal import Window

CALM = "calm"
STRESS = "stress"
UNCERTAIN = "uncertain"
CALIBRATING = "calibrating"
POOR_SIGNAL = "poor_signal"
NO_SIGNAL = "no_signal"
STATES = (CALM, STRESS, UNCERTAIN, CALIBRATING, POOR_SIGNAL, NO_SIGNAL)

OVERRULED_ABOVE = 0.75
"""With a higher `p_stress`, `uncertain` means that a caution overruled it, so displays leave it out."""


@dataclass(frozen=True)
class Decision:
    """The state of the window that ends `t` seconds after the first sample.

    `p_window` is the window's own probability of stress and `p_stress` the smoothed one; both are None
    unless the state is calm, stress or uncertain. `detail` says in words what a wearer should know, and
    `excluded` lists failed electrodes that the classifier is doing without. With a heart sensor, `heart` is
    its quality, and `heart_voted` says whether it had a part in the probabilities.
    """

    t: float
    state: str
    model: str
    quality: Mapping[str, str] = field(default_factory=dict)
    p_stress: float | None = None
    p_window: float | None = None
    detail: str | None = None
    excluded: tuple[str, ...] = ()
    window: Window | None = field(default=None, repr=False, compare=False)
    heart: str | None = None
    heart_voted: bool = False

    @property
    def signals(self) -> tuple[str, ...]:
        """What the probabilities rest on: `eeg`, `eeg` and `heart`, or nothing."""
        if self.p_stress is None:
            return ()
        return ("eeg", "heart") if self.heart_voted else ("eeg",)

    @classmethod
    def no_signal(cls, t: float, model_id: str) -> Self:
        return cls(t, NO_SIGNAL, model_id)

    def message(self, *, device: str, run: str, seq: int, time: str) -> dict[str, Any]:
        """The object that is published on `state`."""
        message: dict[str, Any] = {
            "schema": 1,
            "device": device,
            "run": run,
            "seq": seq,
            "time": time,
            "t": round(self.t, 4),
            "state": self.state,
            "p_stress": None if self.p_stress is None else round(self.p_stress, 4),
            "p_window": None if self.p_window is None else round(self.p_window, 4),
            "quality": dict(self.quality),
            "model": self.model,
        }
        if self.detail:
            message["detail"] = self.detail
        if self.excluded:
            message["excluded"] = list(self.excluded)
        if self.heart is not None:
            message |= {"signals": list(self.signals), "heart": self.heart}
        return message
