"""`sitting.json`: what was shown and when, how it was rated, and what went wrong."""

from dataclasses import asdict, dataclass, field
from datetime import date, datetime
from pathlib import Path
from typing import Any

from stresswave_host.sittings import stored

FORMAT = 1
FILE_NAME = "sitting.json"
LABEL_PREFIX = "sitting-"


@dataclass
class Take:
    """One showing of a block. Times are seconds from the sitting's start, on the host's clock."""

    block: int
    label: str
    task: str
    start_s: float
    end_s: float
    complete: bool = False
    ratings: dict[str, int] = field(default_factory=dict)
    answer: int | None = None


@dataclass
class Span:
    """A take, or the part of one, in a recording. Times are seconds on the file's sample clock."""

    take: int
    file: str
    start_s: float
    end_s: float


@dataclass
class Note:
    at_s: float
    text: str


@dataclass
class Journal:
    """`outcome` is None while the sitting runs, then `complete`, `stopped` or `interrupted`.

    `markers` gives the host's time of each marker that says where a take is. `files` are the device's names
    for the recordings; `spans` is None until all of them have been fetched.
    """

    id: str
    wearer: str
    device: str
    task: str
    started: str
    consent: str
    channels: list[str]
    simulated: bool
    outcome: str | None = None
    was_recording: bool = False
    takes: list[Take] = field(default_factory=list)
    markers: dict[str, float] = field(default_factory=dict)
    notes: list[Note] = field(default_factory=list)
    files: list[str] = field(default_factory=list)
    spans: list[Span] | None = None

    def __post_init__(self) -> None:
        datetime.fromisoformat(self.started)
        if not all(
            0 <= span.take < len(self.takes) and span.start_s <= span.end_s for span in self.spans or []
        ):
            raise ValueError("A span must be a stretch of one of the takes.")

    @property
    def day(self) -> date:
        return datetime.fromisoformat(self.started).date()

    @property
    def file_label(self) -> str:
        """Goes into the names of its recordings, so that the device's quota spares them."""
        return f"{LABEL_PREFIX}{self.id}"

    def save(self, folder: Path) -> None:
        stored.save(folder / FILE_NAME, FORMAT, asdict(self))

    def summary(self) -> dict[str, Any]:
        stretches: list[Take] | list[Span] = self.takes if self.spans is None else self.spans
        return {
            "id": self.id,
            "wearer": self.wearer,
            "device": self.device,
            "task": self.task,
            "started": self.started,
            "outcome": self.outcome,
            "simulated": self.simulated,
            "blocks": len({take.block for take in self.takes}),
            "seconds": round(sum(each.end_s - each.start_s for each in stretches), 1),
            "fetched": self.spans is not None,
            "notes": [asdict(note) for note in self.notes],
        }


def load_journal(folder: Path) -> Journal:
    return stored.load(folder / FILE_NAME, FORMAT, Journal)
