"""How a new personal model did beside the current one, and what that means in plain words."""

import math
from dataclasses import asdict, dataclass
from datetime import datetime
from statistics import fmean
from typing import Any

from stresswave_host.sittings import stored
from stresswave_host.sittings.wearers import Wearer

FORMAT = 1
BETTER, NO_BETTER, WORSE = "better", "no_better", "worse"
PERSONAL = "personal"
"""The name on the card of a model that was trained from sittings."""

MIN_MARGIN = 0.03
_STANDARD_ERRORS = 1.645
USEFUL = 0.6
"""Below this, a model is too near the 0.5 of guessing to be called better than anything."""

_FILE_NAME = "comparison.json"
_WHAT_TO_TRY = (
    "Fit the headset again so that every electrode is good, then record another sitting, rested and with "
    "another task. If that fails too, try more electrodes; on some people, EEG does not show stress."
)


@dataclass(frozen=True)
class Score:
    """Balanced accuracy on single windows and after smoothing, as in `evaluate`."""

    single: float
    smoothed: float


GUESSING = Score(0.5, 0.5)


@dataclass(frozen=True)
class RoundResult:
    name: str
    n_windows: int
    current: Score
    new: Score


@dataclass(frozen=True)
class Comparison:
    """`held_out` is `blocks` or `day`. `current_origin` is `device`, `file`, `shipped` or `none`.

    With `none` there was no model before, and the current scores are those of guessing.
    """

    wearer: str
    device: str
    made: str
    current_model: str | None
    current_origin: str
    new_model: str
    held_out: str
    sittings: list[str]
    rounds: list[RoundResult]
    cautions: list[str]
    current_name: str | None = None
    current_date: str | None = None

    def __post_init__(self) -> None:
        datetime.fromisoformat(self.made)
        scores = [score.single for each in self.rounds for score in (each.current, each.new)]
        if (
            not scores
            or min(scores) < 0
            or max(scores) > 1
            or min(each.n_windows for each in self.rounds) < 1
        ):
            raise ValueError("A comparison needs rounds, with windows and with scores from 0 to 1.")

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

    @property
    def neither_works(self) -> bool:
        return max(self.current.single, self.new.single) < USEFUL

    def sentence(self) -> str:
        where = "days" if self.held_out == "day" else "blocks"
        figures = f"it was right {self.new.single:.0%} of the time on {where} that it had not seen"
        if self.current_model is None:
            if self.verdict == BETTER:
                return f"The new model works: {figures}, where guessing gets 50%."
            return f"The new model is no clear gain on guessing: {figures}. {_WHAT_TO_TRY}"
        said = f"The new model is {self.verdict.replace('_', ' ')}: {figures}, "
        said += f"and the current one {self.current.single:.0%}."
        if self.neither_works:
            return f"{said} Neither works on you, since guessing gets 50%. {_WHAT_TO_TRY}"
        if self.verdict == BETTER:
            return said
        if self.current.single < USEFUL:
            return (
                f"{said} The current one is near guessing, and the gain is not clear. Record another sitting."
            )
        return f"{said} Keep the current one."

    def as_dict(self) -> dict[str, Any]:
        return {
            "format": FORMAT,
            **asdict(self),
            "current": asdict(self.current),
            "new": asdict(self.new),
            "verdict": self.verdict,
            "neither_works": self.neither_works,
            "sentence": self.sentence(),
        }

    def save(self, wearer: Wearer) -> None:
        stored.save(wearer.folder / _FILE_NAME, FORMAT, self.as_dict())


def last_comparison(wearer: Wearer) -> dict[str, Any] | None:
    """What `Comparison.save` wrote, if anything. Retraining writes a damaged one again."""
    try:
        return stored.load(wearer.folder / _FILE_NAME, FORMAT, Comparison).as_dict()
    except FileNotFoundError:
        return None


def _mean(scores: list[Score]) -> Score:
    return Score(
        round(fmean(each.single for each in scores), 4), round(fmean(each.smoothed for each in scores), 4)
    )
