"""How a new personal model did beside the current one, and what that means in plain words."""

import json
import math
from dataclasses import asdict, dataclass
from statistics import fmean
from typing import Any

from stresswave.errors import InputError
from stresswave.files import write_atomically
from stresswave_host.sittings.wearers import Wearer

FORMAT = 1
BETTER, NO_BETTER, WORSE = "better", "no_better", "worse"

MIN_MARGIN = 0.03
_STANDARD_ERRORS = 1.645
USEFUL = 0.6
"""Below this, a model is too near the 0.5 of guessing to be called better than anything."""

_FILE_NAME = "comparison.json"


@dataclass(frozen=True)
class Score:
    """Balanced accuracy on single windows and after smoothing, as in `evaluate`."""

    single: float
    smoothed: float


@dataclass(frozen=True)
class RoundResult:
    name: str
    n_windows: int
    current: Score
    new: Score


@dataclass(frozen=True)
class Comparison:
    """`held_out` is `blocks` or `day`. `current_origin` is `device`, `file` or `shipped`."""

    wearer: str
    device: str
    made: str
    current_model: str
    current_origin: str
    new_model: str
    held_out: str
    sittings: list[str]
    rounds: list[RoundResult]
    cautions: list[str]

    @property
    def current(self) -> Score:
        return _mean([each.current for each in self.rounds])

    @property
    def new(self) -> Score:
        return _mean([each.new for each in self.rounds])

    @property
    def margin(self) -> float:
        """The smallest difference that counts. The fewer windows were scored, the larger it is."""
        n_windows = sum(each.n_windows for each in self.rounds)
        variance = sum(score.single * (1 - score.single) for score in (self.current, self.new)) / n_windows
        return max(MIN_MARGIN, _STANDARD_ERRORS * math.sqrt(variance))

    @property
    def verdict(self) -> str:
        gain = round(self.new.single - self.current.single, 4)
        leads = sum(each.new.single > each.current.single for each in self.rounds)
        trails = sum(each.new.single < each.current.single for each in self.rounds)
        if gain >= self.margin and leads > trails and self.new.single >= USEFUL:
            return BETTER
        return WORSE if gain <= -self.margin and trails > leads else NO_BETTER

    def sentence(self) -> str:
        where = "days" if self.held_out == "day" else "blocks"
        figures = f"it was right {self.new.single:.0%} of the time on {where} that it had not seen, "
        figures += f"and the current one {self.current.single:.0%}"
        if self.verdict == BETTER:
            return f"The new model is better: {figures}."
        if self.verdict == WORSE:
            return f"The new model is worse: {figures}. Keep the current one."
        why = "That is too near guessing" if self.new.single < USEFUL else "That is no clear gain"
        return f"The new model is no better: {figures}. {why}, so keep the current one."

    def as_dict(self) -> dict[str, Any]:
        return {
            "format": FORMAT,
            **asdict(self),
            "current": asdict(self.current),
            "new": asdict(self.new),
            "verdict": self.verdict,
            "sentence": self.sentence(),
        }

    def save(self, wearer: Wearer) -> None:
        write_atomically(
            wearer.folder / _FILE_NAME, json.dumps(self.as_dict(), indent=1).encode(), private=True
        )


def last_comparison(wearer: Wearer) -> dict[str, Any] | None:
    """What `Comparison.save` wrote, if anything."""
    path = wearer.folder / _FILE_NAME
    try:
        stored: dict[str, Any] = json.loads(path.read_bytes())
        if stored["format"] <= FORMAT:
            return stored
    except (FileNotFoundError, ValueError, TypeError, LookupError):
        return None  # Retraining writes it again.
    raise InputError(f"{path} is from a newer Stresswave. Upgrade, or use another --data-dir.")


def _mean(scores: list[Score]) -> Score:
    return Score(
        round(fmean(each.single for each in scores), 4), round(fmean(each.smoothed for each in scores), 4)
    )
