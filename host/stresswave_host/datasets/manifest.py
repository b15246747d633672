"""Manifests: tables of `path,subject,label` with optional `start_s,end_s,sitting`."""

import csv
import difflib
import io
import logging
import os
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path

from stresswave.errors import InputError
from stresswave.files import write_atomically
from stresswave.recordings import read
from stresswave.recordings.contents import file_on_disk
from stresswave.recordings.formats import xdf
from stresswave.tables import Row, Table, find_path, read_table, safe_cell
from stresswave.tables.cells import name_key
from stresswave_host.datasets.label_map import SKIP, LabelMap
from stresswave_host.datasets.leaks import without_repeats
from stresswave_host.datasets.segment import Segment

__all__ = ["Segment", "read_manifest", "write_manifest"]

_log = logging.getLogger(__name__)
_COLUMNS = {
    "path": ("file", "file name", "file path", "recording"),
    "subject": ("subject id", "person", "participant", "participant id", "wearer"),
    "label": ("class", "condition", "state"),
    "start_s": ("start", "start sec", "start seconds", "onset", "onset_s", "from"),
    "end_s": ("end", "end sec", "end seconds", "stop", "stop_s", "to"),
    "sitting": ("session",),
    "stream": ("xdf stream",),
}
_FROM_ANNOTATIONS = "annotations"
_CLOCK = re.compile(r"(\d+):([0-5]\d):([0-5]\d(?:[.,]\d+)?)")


def read_manifest(
    path: str | os.PathLike[str],
    *,
    label_map: Mapping[str, str] | str | None = None,
    stream: str | None = None,
) -> list[Segment]:
    """The segments that a CSV or xlsx manifest lists, in its order.

    `label_map` turns the user's labels into `calm`, `stress` or `skip`: a mapping, or text like
    `rest=calm,maths=stress`. A line whose label is `annotations` takes its stretches and their labels from
    the recording's annotations. `stream` is the stream to use in each XDF whose line names none.
    """
    labels, where = LabelMap(label_map), os.fspath(path)
    table = read_table(path, _COLUMNS, required=("path", "subject", "label"), numeric=("start_s", "end_s"))
    _check_headings(table, where)
    _warn_of_absent_times(table)
    subjects, sittings = _Spellings("subject"), _Spellings("sitting")
    segments: list[Segment] = []
    for row in table.rows:
        for column in ("path", "subject"):
            if not row.text(column):
                raise InputError(f"{row.where}: {column} is empty. Fill it in, or remove the line.")
        label = labels.get(row.text("label"))
        if label == SKIP:
            continue
        recording, times = _recording(row, Path(path).parent, stream), _times(row)
        segment = Segment(recording, subjects.of(row), label or "", *times, sittings.of(row), row.line)
        if label:
            segments.append(segment)
        elif row.text("label").casefold() in (_FROM_ANNOTATIONS, ""):
            segments += _annotated(segment, row, labels)
        else:
            raise InputError(
                f"{row.where}: the label is {row.text('label')!r}, not calm or stress. Correct it, or say "
                f'what it means: --label-map "{row.text("label")}=calm" (or =stress, or =skip).'
            )
    if not segments:
        raise InputError(f"{where} lists no recordings. Add lines like rest.edf,anna,calm under its header.")
    return without_repeats(segments, where)


def write_manifest(path: str | os.PathLike[str], segments: Iterable[Segment]) -> None:
    """Write a CSV manifest, with paths relative to it and only the optional columns that are in use."""
    rows = [
        {
            "path": _relative(each.path, Path(path).parent),
            "subject": each.subject,
            "label": each.label,
            "start_s": _seconds_text(each.start_s),
            "end_s": _seconds_text(each.end_s),
            "sitting": each.sitting,
        }
        for each in segments
    ]
    names = [name for at, name in enumerate(_COLUMNS) if at < 3 or any(row.get(name) for row in rows)]
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(names)
    writer.writerows([safe_cell(row[name]) for name in names] for row in rows)
    write_atomically(Path(path), text.getvalue().encode())


def _relative(path: Path, folder: Path) -> str:
    """A link keeps its own name: BrainVision's three files find each other by theirs."""
    return Path(os.path.relpath(path.parent.resolve() / path.name, folder.resolve())).as_posix()


def _seconds_text(seconds: float | None) -> str:
    return "" if seconds is None else repr(float(seconds)).removesuffix(".0")


def _check_headings(table: Table, where: str) -> None:
    """A misspelt optional column must not pass for a comment: its segments would be whole recordings."""
    absent = {name_key(name): name for name in _COLUMNS if name not in (*table.columns, "stream")}
    for heading in table.others:
        key = name_key(heading)
        near = difflib.get_close_matches(key, absent, n=1, cutoff=0.75)
        if timed := re.fullmatch("(start|end)(time|m?s|min|minutes|samples?)+", key):
            near = [name for name in (f"{timed[1]}s",) if name in absent]
        if near and key not in ("setting", "settings", "status"):
            raise InputError(
                f"{where} has a column {heading!r}. If that means {absent[near[0]]}, call it so (times are "
                "seconds from the start of the recording); if not, give it a name that is less alike."
            )


def _warn_of_absent_times(table: Table) -> None:
    """R and pandas write NA or NaN for an empty cell, but also for a time that a calculation lost."""
    for column, meaning in (("start_s", "from the start"), ("end_s", "to the end")):
        if rows := [row for row in table.rows if row.text(column) and _seconds(row, column) is None]:
            more = f" (and on {len(rows) - 1:,} more)" if rows[1:] else ""
            _log.warning(
                "warning: %s%s: %s is %r, which is taken to mean %s of the recording. Give the time, or "
                "leave the cell empty if that is right.",
                *(rows[0].where, more, column, rows[0].text(column), meaning),
            )


class _Spellings:
    """One name for each person or sitting, whatever its letter case."""

    def __init__(self, column: str) -> None:
        self._column = column
        self._first: dict[str, Row] = {}

    def of(self, row: Row) -> str:
        text = row.text(self._column)
        first = self._first.setdefault(re.sub(r"^0+(?=\d+$)", "", text.casefold()), row)
        name = first.text(self._column)
        if name.casefold() != text.casefold():
            raise InputError(
                f"{row.where}: {self._column} {text} may or may not be {name} of line {first.line}; "
                "spreadsheets drop leading zeros. Write them alike, or name them apart."
            )
        return name


def _recording(row: Row, folder: Path, stream: str | None) -> Path:
    text, own = row.text("path"), row.text("stream")
    found = find_path(text, folder)
    if found is None and "#" in text.strip("#"):
        text, _, own = text.rpartition("#")
        found = find_path(text, folder)
    if found is None:
        raise InputError(
            f"{row.where}: there is no {row.text('path')}. Paths are relative to the manifest's folder, "
            f"{folder.absolute()}."
        )
    picked = re.sub(r"(?<=^\d)[.,]0+$", "", own) or stream
    if not picked or not found.is_file() or not xdf.recognises(file_on_disk(found)):
        return found
    if "/" in picked:
        raise InputError(f"{row.where}: the stream's name holds a slash. Give its number instead.")
    return found.with_name(f"{found.name}#{picked}")


def _times(row: Row) -> tuple[float | None, float | None]:
    start_s, end_s = (_seconds(row, column) for column in ("start_s", "end_s"))
    if (start_s or 0) < 0 or (end_s is not None and end_s <= (start_s or 0)):
        raise InputError(
            f"{row.where}: start_s must be 0 or more and end_s after it, got {row.text('start_s') or 0} and "
            f"{row.text('end_s') or 'no end'}. Both count from the start of the recording."
        )
    return start_s, end_s


def _seconds(row: Row, column: str) -> float | None:
    if clock := _CLOCK.fullmatch(row.text(column)):
        return 3600 * int(clock[1]) + 60 * int(clock[2]) + float(clock[3].replace(",", "."))
    return row.number(column)


def _annotated(segment: Segment, row: Row, labels: LabelMap) -> list[Segment]:
    recording = read(segment.path, warn=False)
    marks = [(note, label) for note in recording.annotations if (label := labels.get(note.text))]

    def stretches() -> Iterator[Segment]:
        next_onsets = [*(note.onset_s for note, _ in marks[1:]), recording.duration_s]
        for (note, label), next_s in zip(marks, next_onsets, strict=False):
            start_s = max(note.onset_s, segment.start_s or 0.0)
            end_s = note.onset_s + note.duration_s if note.duration_s else next_s
            end_s = min(end_s, segment.end_s or end_s)
            if label != SKIP and end_s > start_s:
                yield replace(segment, label=label, start_s=start_s, end_s=end_s)

    if found := list(stretches()):
        return found
    texts = ", ".join(list(dict.fromkeys(note.text for note in recording.annotations))[:12])
    raise InputError(
        f"{row.where}: there is no label, and {segment.path.name} has no annotation that means calm or stress"
        + (f" (it has {texts}). Say which do with --label-map." if texts else ". Write calm or stress there.")
    )
