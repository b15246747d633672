"""One labelled stretch of one recording."""

from dataclasses import dataclass
from pathlib import Path

from stresswave.recordings.reading import split_stream

LABELS = ("calm", "stress")


@dataclass(frozen=True)
class Segment:
    """`label` is `calm` or `stress`. With no `start_s` or `end_s` it runs from the start or to the end.

    `sitting` is empty where none is given, and `line` is the manifest's line, for messages.
    """

    path: Path
    subject: str
    label: str
    start_s: float | None = None
    end_s: float | None = None
    sitting: str = ""
    line: int = 0

    @property
    def file(self) -> Path:
        """What is on disk. `path` may also name a stream in it, like `two.xdf#2`."""
        return split_stream(self.path)[0]
