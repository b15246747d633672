"""What the classifier made of a whole recording, kept in a few bytes for each window."""

import math
from array import array
from collections import Counter
from dataclasses import dataclass

from stresswave.decision import STATES, Decision, states
from stresswave.decision.smoothing import SUGGEST_BASELINE
from stresswave.decision.vote import EEG_ALONE


@dataclass
class Stretch:
    """Consecutive windows in one state. `p_stress` is their mean, and `detail` one fault or doubt."""

    start_s: float
    end_s: float
    state: str
    detail: str = ""
    n_windows: int = 0
    p_sum: float | None = None

    @property
    def p_stress(self) -> float | None:
        return None if self.p_sum is None else self.p_sum / self.n_windows


class Outcome:
    """`t`, `p_window` and `p_stress` have each window's value, and one NaN for each undecided stretch."""

    def __init__(self) -> None:
        self.t, self.p_window, self.p_stress = array("d"), array("d"), array("d")
        self.stretches: list[Stretch] = []
        self.signals: Counter[tuple[str, ...]] = Counter()
        self.why_no_heart: str | None = None

    def add(self, decision: Decision) -> None:
        if not self.stretches or self.stretches[-1].state != decision.state:
            start_s = self.stretches[-1].end_s if self.stretches else 0.0
            self.stretches.append(Stretch(start_s, decision.t, decision.state))
        stretch = self.stretches[-1]
        stretch.end_s = decision.t
        stretch.n_windows += 1
        self.signals[decision.signals] += 1
        if decision.detail and decision.detail.startswith(EEG_ALONE):
            self.why_no_heart = decision.detail
        if decision.state == states.POOR_SIGNAL or decision.excluded:
            stretch.detail = stretch.detail or decision.detail or _faults(decision)
        elif decision.state == states.UNCERTAIN or decision.detail == SUGGEST_BASELINE:
            stretch.detail = decision.detail or stretch.detail
        if decision.p_stress is not None:
            stretch.p_sum = (stretch.p_sum or 0.0) + decision.p_stress
        if decision.p_stress is not None or stretch.n_windows == 1:
            self.t.append(decision.t)
            self.p_window.append(math.nan if decision.p_window is None else decision.p_window)
            self.p_stress.append(math.nan if decision.p_stress is None else decision.p_stress)

    def shares(self) -> dict[str, float]:
        """Each state that occurs, and its share of the windows."""
        counts: Counter[str] = Counter()
        for stretch in self.stretches:
            counts[stretch.state] += stretch.n_windows
        return {state: counts[state] / counts.total() for state in STATES if counts[state]}


def _faults(decision: Decision) -> str:
    return ", ".join(f"{name}: {word}" for name, word in decision.quality.items() if word != "good")


def clock(seconds: float) -> str:
    """`1:05` or `2:01:05`."""
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{rest:02}" if minutes >= 60 else f"{minutes}:{rest:02}"
