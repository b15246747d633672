"""Tables that say something about stretches of recordings, and how a trial finds its row."""

import logging
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Generic, TypeVar

from stresswave.errors import InputError
from stresswave.tables import Row, Table, find_path, read_table

_log = logging.getLogger(__name__)
_T = TypeVar("_T")

PATH_HEADINGS = ("file", "file name", "file path", "recording")
_WHERE = {"path": PATH_HEADINGS, "start_s": ("start", "onset", "from"), "end_s": ("end", "stop", "to")}


@dataclass(frozen=True)
class _Span(Generic[_T]):
    start_s: float
    end_s: float
    value: _T
    row: Row


def read_spans(path: Path, columns: Mapping[str, Sequence[str]], *, numeric: Sequence[str] = ()) -> Table:
    """A table of `path`, optional `start_s,end_s`, and whichever of `columns` it has."""
    return read_table(path, {**_WHERE, **columns}, required=("path",), numeric=("start_s", "end_s", *numeric))


def look_up(
    table: Table,
    parse: Callable[[Row], _T | None],
    folders: Sequence[Path],
    moments: Sequence[tuple[Path, float]],
) -> list[_T | None]:
    """For each recording and time, the value of the row that covers it. Paths start in any of `folders`."""
    spans: dict[Path, list[_Span[_T]]] = {path.resolve(): [] for path, _ in moments}
    rows = [(row, value) for row in table.rows if (value := parse(row)) is not None]
    for row, value in rows:
        candidates = (find_path(row.text("path"), folder) for folder in folders)
        path = next((each.resolve() for each in candidates if each and each.resolve() in spans), None)
        if path:
            spans[path].append(_Span(*_times(row), value, row))
    for found in spans.values():
        _check_apart(found)
    covering = [
        next((span for span in spans[path.resolve()] if span.start_s <= t < span.end_s), None)
        for path, t in moments
    ]
    used = {span.row.line for span in covering if span}
    if unused := [row for row, _ in rows if row.line not in used]:
        _log.warning(
            "%s covers the middle of no trial, and is not used (%d of %d rows are like that). "
            "Check its path and times.",
            unused[0].where,
            len(unused),
            len(rows),
        )
    return [span.value if span else None for span in covering]


def _times(row: Row) -> tuple[float, float]:
    start_s, end_s = row.number("start_s") or 0.0, row.number("end_s")
    if start_s < 0 or (end_s is not None and end_s <= start_s):
        raise InputError(f"{row.where}: start_s must be 0 or more and end_s after it. Correct them.")
    return start_s, math.inf if end_s is None else end_s


def _check_apart(spans: list[_Span[_T]]) -> None:
    for first, second in pairwise(sorted(spans, key=lambda span: span.start_s)):
        if second.start_s < first.end_s and first.value != second.value:
            raise InputError(
                f"{second.row.where} and line {first.row.line} say different things about the same time. "
                "Correct start_s and end_s, or remove one."
            )
