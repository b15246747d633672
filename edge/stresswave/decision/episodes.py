"""Finds lasting stress in a stream of decisions. Time is their `t`, so replays agree with live runs."""

from dataclasses import dataclass
from typing import Any

from stresswave.choices import EPISODE_END_S, EPISODE_LEAST_S
from stresswave.decision.states import CALM, NO_SIGNAL, STRESS, Decision
from stresswave.signal import WINDOW_S

BEGAN = "stress_began"
ENDED = "stress_ended"
STOPPED = "stopped"

_ROUNDING_S = 1e-6


@dataclass(frozen=True)
class Change:
    """Episode `number` was found at `t` to have begun or, if there is a `reason`, to have ended."""

    number: int
    t: float
    start_t: float
    duration_s: float
    p_mean: float
    model: str
    reason: str | None = None

    def message(self, *, device: str, run: str, time: str) -> dict[str, Any]:
        """The object that is published on `event`."""
        message = {
            "schema": 1,
            "device": device,
            "run": run,
            "time": time,
            "t": round(self.t, 4),
            "event": BEGAN if self.reason is None else ENDED,
            "episode": self.number,
            "start_t": round(self.start_t, 4),
            "duration_s": round(self.duration_s, 4),
            "p_mean": round(self.p_mean, 4),
            "model": self.model,
        }
        return message if self.reason is None else message | {"reason": self.reason}


@dataclass
class _Stretch:
    """From the start of one window of stress to the end of the latest."""

    start_t: float
    end_t: float = 0.0
    model: str = ""
    stress_s: float = 0.0
    p_sum: float = 0.0
    n_windows: int = 0


class EpisodeDetector:
    """An episode begins after `least_s` of `stress`, and ends after `end_s` without any.

    Before it begins, a window that leans to calm starts the count again. One that is unusable, or uncertain
    but leans to stress, only pauses it.
    """

    def __init__(self, least_s: float = EPISODE_LEAST_S, end_s: float = EPISODE_END_S) -> None:
        self.open: int | None = None
        """The number of the episode that is going on, counted from 1."""
        self._least_s, self._end_s = least_s - _ROUNDING_S, end_s - _ROUNDING_S
        self._count = 0
        self._t = 0.0
        self._stretch: _Stretch | None = None

    def step(self, decision: Decision) -> Change | None:
        fresh_s, self._t = min(max(decision.t - self._t, 0.0), WINDOW_S), decision.t
        stressed, p_stress = decision.state == STRESS, decision.p_stress
        change = None
        if self._stretch is not None:
            quiet_s = decision.t - self._stretch.end_t - (fresh_s if stressed else 0.0)
            if quiet_s >= self._end_s:
                change = self._close(NO_SIGNAL if stressed or p_stress is None else CALM)
            elif not self.open and p_stress is not None and p_stress <= 0.5:
                self._stretch = None
        if not stressed:
            return change

        stretch = self._stretch = self._stretch or _Stretch(decision.t - fresh_s)
        stretch.end_t, stretch.model = decision.t, decision.model
        stretch.stress_s += fresh_s
        stretch.p_sum += p_stress or 0.0
        stretch.n_windows += 1
        if change is None and not self.open and stretch.stress_s >= self._least_s:
            self.open = self._count = self._count + 1
            return self._change(stretch)
        return change

    def finish(self) -> Change | None:
        """End what is going on, as when the run stops or the wearer changes."""
        return self._close(STOPPED)

    def _close(self, reason: str) -> Change | None:
        change = self._change(self._stretch, reason) if self.open and self._stretch else None
        self.open = self._stretch = None
        return change

    def _change(self, stretch: _Stretch, reason: str | None = None) -> Change:
        duration_s, p_mean = stretch.end_t - stretch.start_t, stretch.p_sum / stretch.n_windows
        return Change(self._count, self._t, stretch.start_t, duration_s, p_mean, stretch.model, reason)
