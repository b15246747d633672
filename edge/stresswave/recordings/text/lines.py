"""The lines of a long text file, a batch at a time."""

from collections.abc import Iterator
from typing import NamedTuple

from stresswave.errors import InputError
from stresswave.recordings.contents import File
from stresswave.recordings.limits import MAX_LINE_CHARS
from stresswave.tables.decoding import text_stream

_BATCH_CHARS = 2**18


class Batch(NamedTuple):
    """`first` is the number of the first line, from 1. `unended` says that the last has no line end."""

    first: int
    lines: list[str]
    is_last: bool
    unended: bool
    n_bytes: int


def batches(file: File, end: str | None = None) -> Iterator[Batch]:
    """NULs are left out: a power cut leaves them at the end of a file. The text stops at any `end`."""
    with file.open() as binary, text_stream(binary, file.head) as text:
        first, rest, position = 1, "", 0
        chunk = text.read(_BATCH_CHARS)
        while chunk:
            following = text.read(_BATCH_CHARS)
            # A short end joins the batch before it, so that the last line has others to be compared with.
            if len(following) < _BATCH_CHARS:
                chunk, following = chunk + following, ""
            if end and end in chunk:
                chunk, following = chunk[: chunk.index(end)], ""
            lines = (rest + chunk.replace("\0", "").replace("\x1a", "")).split("\n")
            if max(map(len, lines)) > MAX_LINE_CHARS:
                line = first + next(at for at, each in enumerate(lines) if len(each) > MAX_LINE_CHARS)
                raise InputError(
                    f"{file.name}, line {line} is longer than {MAX_LINE_CHARS:,} characters, which is the "
                    "limit. A recording has one row for each sample and one column for each channel."
                )
            unended = not following and bool(lines[-1].strip())
            rest = "" if unended else lines.pop()
            before, position = position, binary.tell()
            yield Batch(first, lines, not following, unended, position - before)
            first, chunk = first + len(lines), following
