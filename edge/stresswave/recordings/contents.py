"""What a format's reader is given, and what it hands back before any channel is chosen."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property
from pathlib import Path, PurePath
from typing import IO

import numpy as np
from numpy.typing import NDArray

from stresswave.heart.stored import StoredHeart
from stresswave.progress import progress
from stresswave.recordings.limits import MAX_ANNOTATIONS

Values = NDArray[np.float64]
Span = tuple[int, int]


@dataclass(frozen=True)
class File:
    """A file on disk, or one in an archive, which has no `path`. `name` is for messages."""

    name: str
    size: int
    open: Callable[[], AbstractContextManager[IO[bytes]]]
    path: Path | None = None

    @cached_property
    def head(self) -> bytes:
        with self.open() as binary:
            return binary.read(4096)


def file_on_disk(path: Path) -> File:
    return File(str(path), path.stat().st_size, lambda: path.open("rb"), path)


def reading_progress(file: File) -> AbstractContextManager[Callable[[float], None]]:
    """Takes the bytes just read. Only a file that takes seconds shows it."""
    if file.size < 30e6:
        return nullcontext(lambda _: None)
    return progress(f"Reading {PurePath(file.name).name}", file.size)


@dataclass(frozen=True)
class Annotation:
    """A marker or a labelled stretch. `onset_s` counts from the first sample, gaps included."""

    onset_s: float
    duration_s: float
    text: str


@dataclass
class Column:
    """One stored signal. `kind` is from `kinds`; `missing` lists stored samples that hold no value.

    An input that `is_empty` is never used, but it keeps its place when the user names the inputs in order.
    `heading` is what the file calls a column whose `name` is the site that its device has there.
    """

    name: str
    kind: str
    unit: str = ""
    missing: Sequence[Span] = ()
    is_empty: bool = False
    heading: str = ""


@dataclass
class Stream:
    """Columns that were sampled together.

    `load(indices)` yields those columns' stored samples from first to last, in (n_columns, n_times) pieces.
    `skips` holds (stored index, how many samples were never stored before it). `wired` says that the names
    are only defaults for inputs that the user wires, so that `--channels` renames them. `n_times` is the
    length with gaps, which only a stream that ends in a gap has to give. `from_counts` says that the
    reader scaled an amplifier's counts, so that the unit is not in doubt. `number` is what `--stream` takes.
    """

    columns: list[Column]
    sfreq: float
    n_stored: int
    load: Callable[[Sequence[int]], Iterator[Values]]
    skips: Sequence[Span] = ()
    start_s: float = 0.0
    wired: bool = False
    n_times: int = 0
    from_counts: bool = False
    number: int | None = None


@dataclass
class Contents:
    """The streams' `start_s` and the annotations' onsets share one clock, which is 0 at `started`.

    `listing` describes each stream of a file whose streams can be picked.
    """

    format: str
    streams: list[Stream] = field(default_factory=list)
    annotations: list[Annotation] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    started: datetime | None = None
    beat_intervals: Values | None = None
    simulated: bool = False
    listing: list[str] = field(default_factory=list)
    heart: StoredHeart | None = None

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def warn(self, text: str) -> None:
        """A note that says that the file may have been misread."""
        if text not in self.notes:
            self.notes.append(text)
            self.warnings.append(text)

    def annotate(self, onset_s: float, duration_s: float, text: str) -> None:
        if len(self.annotations) < MAX_ANNOTATIONS:
            self.annotations.append(Annotation(onset_s, duration_s, text[:500]))
        else:
            self.note(f"Only the first {MAX_ANNOTATIONS:,} annotations were kept.")


@dataclass(frozen=True)
class Options:
    """What the user said about the recording. `is_shared` says that it was said of many files at once."""

    channels: tuple[str, ...] | None = None
    sfreq: float | None = None
    unit: str | None = None
    stream: str | None = None
    is_shared: bool = False
