"""How well a running model told one wearer's rest from a task, and what that means in plain words."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from datetime import datetime
from statistics import fmean
from typing import Any

from stresswave.errors import InputError
from stresswave_host.sittings import stored
from stresswave_host.sittings.comparison import PERSONAL, USEFUL
from stresswave_host.sittings.plan import STRESS
from stresswave_host.sittings.wearers import Wearer

FORMAT = 1
WORKS, WEAK, FAILS = "works", "weak", "fails"

GOOD = 0.7
_TRAIN = "Record a sitting, from which a model of your own is trained."
_TRAIN_AGAIN = "Record another sitting and retrain, so that your model learns from more than one day."
_UNSTRESSED = 3
"""A self-rating, of 9, at or below which the task did not do its job."""


@dataclass(frozen=True)
class CheckedBlock:
    """`p_window` has the device's own output for each window that lay inside the block and was clean."""

    label: str
    title: str
    p_window: list[float]


@dataclass(frozen=True)
class Check:
    """`rating` is how stressed the wearer felt in the task, from 1 to 9."""

    id: str
    wearer: str
    device: str
    made: str
    model: str
    model_name: str | None
    model_date: str | None
    simulated: bool
    blocks: list[CheckedBlock]
    n_rejected: int
    rating: int | None

    def __post_init__(self) -> None:
        datetime.fromisoformat(self.made)
        if not all(map(self._windows, (False, True))):
            raise ValueError("A check needs windows of both classes.")

    @property
    def score(self) -> float:
        """Balanced accuracy on single windows, as in `evaluate`."""
        return round((self._share_right(False) + self._share_right(True)) / 2, 4)

    @property
    def verdict(self) -> str:
        return verdict_of(self.score)

    def sentence(self) -> str:
        figures = f"it was right {self.score:.0%} of the time, where guessing gets 50%"
        return {
            WORKS: f"The model works on you: {figures}.",
            WEAK: f"The model works only weakly on you: {figures}. Do not rely on its states.",
            FAILS: f"The model does not work on you: {figures}. Its states say nothing about you.",
        }[self.verdict]

    def advice(self) -> list[str]:
        lines = []
        if self.verdict != WORKS:
            if self._share_right(False) < 0.5:
                lines.append("It read your rest as stress. Retake the baseline at ease, and check again.")
            if self.rating is not None and self.rating <= _UNSTRESSED:
                lines.append("You found the task hardly stressful, so there may have been little to detect.")
            if self.n_rejected > len(self._windows(False) + self._windows(True)) / 4:
                lines.append("Much of the signal was poor. Fit the headset again, and keep your jaw loose.")
            lines.append(_TRAIN_AGAIN if self.model_name == PERSONAL else _TRAIN)
        if self.simulated:
            lines.append("The signal is simulated, so this score says nothing about real people.")
        return lines

    def as_dict(self) -> dict[str, Any]:
        said = {"verdict": self.verdict, "sentence": self.sentence(), "advice": self.advice()}
        return {**asdict(self), "score": self.score, **said}

    def save(self, wearer: Wearer) -> None:
        stored.save(wearer.folder / "checks" / f"{self.id}.json", FORMAT, self.as_dict())

    def _windows(self, stress: bool) -> list[float]:
        return [p for block in self.blocks if (block.label == STRESS) == stress for p in block.p_window]

    def _share_right(self, stress: bool) -> float:
        return fmean((p >= 0.5) == stress for p in self._windows(stress))


def verdict_of(score: float) -> str:
    return WORKS if score >= GOOD else WEAK if score >= USEFUL else FAILS


def checks_of(wearer: Wearer, on_problem: Callable[[str], None] = lambda _: None) -> Sequence[Check]:
    """Those that can be read, newest first."""
    found = []
    for path in sorted(wearer.folder.glob("checks/*.json"), reverse=True):
        try:
            found.append(stored.load(path, FORMAT, Check))
        except (InputError, OSError) as error:
            on_problem(f"A check is left out. {error}")
    return found
