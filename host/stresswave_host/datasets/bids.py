"""A BIDS folder's EEG recordings as segments, labelled by their events or their task."""

import logging
import math
import re
import shlex
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from stresswave.errors import InputError
from stresswave.progress import track
from stresswave.signal import WINDOW_S
from stresswave.tables import read_table
from stresswave_host.datasets.label_map import SKIP, LabelMap
from stresswave_host.datasets.segment import LABELS, Segment

_log = logging.getLogger(__name__)
_RECORDING = re.compile(r"sub-.+_eeg\.(edf|bdf|vhdr|set|fif)", re.IGNORECASE)
_NAMING_COLUMNS = ("trial_type", "value")
_INSTANT_S = 0.02
"""Converters give a marker the duration of one sample."""
_MAX_LISTED = 12
_RESTFUL = re.compile("rest|relax|base|eyes", re.IGNORECASE)


class _Event(NamedTuple):
    """`names` are the ways in which a label map may call it."""

    onset_s: float
    duration_s: float
    names: tuple[str, ...]


class _Stretch(NamedTuple):
    start_s: float
    end_s: float
    label: str


def import_folder(folder: Path, labels: LabelMap, column: str | None = None) -> list[Segment]:
    """The labelled stretches, by person, session and time. `column` of the events files holds their names."""
    paths = _recordings(folder)
    found: list[tuple[tuple[str, str, str, bool], Segment]] = []
    tasks: Counter[str] = Counter()
    events: Counter[str] = Counter()
    times, n_short = _acquisition_times(folder), 0
    for path in track(paths, "Reading the events", len(paths)):
        entities = _entities(path)
        task, task_label = entities.get("task", ""), _own_label(entities, labels)
        if task_label == SKIP:
            continue
        listed = _events(path, folder, column)
        stretches = _stretches(listed, labels, task_label)
        if not stretches:
            tasks[task] += 1
            events.update(event.names[0] for event in listed if event.names)
        subject, sitting = f"sub-{entities['sub']}", f"ses-{entities['ses']}" if "ses" in entities else ""
        # Where no time of recording is known, rest comes first, since the baseline is taken from the start.
        order = (subject, sitting, times.get(path.name, ""), not stretches or stretches[0].label != "calm")
        for start_s, end_s, label in stretches:
            if end_s - start_s < WINDOW_S:
                n_short += 1
                continue
            span = start_s or None, None if end_s == math.inf else end_s
            found.append((order, Segment(path, subject, label, *span, sitting)))
    if not found:
        raise InputError(_why_nothing(folder, tasks, events, _parts_that_differ(paths), n_short))
    if tasks:
        _log.info(
            "note: Recordings with no label are left out: %d, of the tasks %s.", tasks.total(), _some(tasks)
        )
    if n_short:
        _log.info("note: Stretches shorter than a window of %g s are left out: %d.", WINDOW_S, n_short)
    return [segment for _, segment in sorted(found, key=lambda each: each[0])]


def _recordings(folder: Path) -> list[Path]:
    listed = sorted([*folder.glob("sub-*/eeg/*"), *folder.glob("sub-*/ses-*/eeg/*")])
    paths = list({path.with_suffix(""): path for path in listed if _RECORDING.fullmatch(path.name)}.values())
    if not paths:
        raise InputError(
            f"{folder} has no EEG like sub-01/eeg/sub-01_task-rest_eeg.edf. Give the top folder of a BIDS "
            "data set, the one with dataset_description.json."
        )
    if absent := [path for path in paths if not path.exists()]:
        raise InputError(
            f"{absent[0]} is a link to nothing. Download the data, with `datalad get` for example."
        )
    return paths


def _entities(path: Path) -> dict[str, str]:
    pairs = (part.partition("-") for part in path.name.split("_")[:-1])
    return {key.lower(): value for key, _, value in pairs}


def _own_label(entities: dict[str, str], labels: LabelMap) -> str | None:
    """By the task, or any part of the name like `ses-rest`. A later part is the more specific one."""
    names = [*(f"{key}-{value}" for key, value in reversed(entities.items())), entities.get("task", "")]
    meant = list(filter(None, map(labels.get, names)))
    return SKIP if SKIP in meant else next(iter(meant), None)


def _parts_that_differ(paths: Sequence[Path]) -> list[str]:
    """The first part of the names, like `ses-rest` and `ses-maths`, that tells recordings apart."""
    named = [_entities(path) for path in paths]
    for key in ("acq", "ses", "run"):
        if len(parts := sorted({f"{key}-{each[key]}" for each in named if key in each})) > 1:
            return parts
    return []


def _acquisition_times(folder: Path) -> dict[str, str]:
    """By the recording's name. They only order the recordings, so a table without them is passed over."""
    times: dict[str, str] = {}
    for path in (*folder.glob("sub-*/*_scans.tsv"), *folder.glob("sub-*/ses-*/*_scans.tsv")):
        try:
            rows = read_table(path, {"filename": (), "acq_time": ()}, required=("filename", "acq_time")).rows
        except (InputError, OSError):
            continue
        times |= {Path(row.text("filename")).name: row.text("acq_time") for row in rows}
    return times


def _events_file(recording: Path, folder: Path) -> Path | None:
    """BIDS lets one in a folder further up stand for every recording whose name has all of its parts."""
    entities = _entities(recording).items()
    for parent in recording.relative_to(folder).parents:
        fitting = [
            path for path in (folder / parent).glob("*events.tsv") if _entities(path).items() <= entities
        ]
        if fitting:
            return max(fitting, key=lambda path: len(path.name))
    return None


def _events(recording: Path, folder: Path, column: str | None) -> list[_Event]:
    path = _events_file(recording, folder)
    if path is None or not path.stat().st_size:
        return []
    naming = (column,) if column else _NAMING_COLUMNS
    columns = dict.fromkeys(("onset", "duration", *naming), ())
    events = []
    for row in read_table(path, columns, required=("onset",), numeric=("onset", "duration")).rows:
        names = tuple(text for text in map(row.text, naming) if text not in ("", "n/a"))
        if (onset_s := row.number("onset")) is not None:
            events.append(_Event(onset_s, row.number("duration") or 0.0, names))
    return sorted(events)


def _stretches(events: Sequence[_Event], labels: LabelMap, task_label: str | None) -> list[_Stretch]:
    """The events that have a label, or with none the task. An instant lasts until the next with a meaning."""
    meant = [
        (event, label)
        for event in events
        if (label := next(filter(None, map(labels.get, event.names)), None))
    ]
    next_onsets_s = [*(event.onset_s for event, _ in meant[1:]), math.inf]
    marked = [
        _Stretch(
            event.onset_s,
            event.onset_s + event.duration_s if event.duration_s > _INSTANT_S else next_s,
            label,
        )
        for (event, label), next_s in zip(meant, next_onsets_s, strict=False)
    ]
    if task_label and all(stretch.label == SKIP for stretch in marked):
        marked.append(_Stretch(0.0, math.inf, task_label))
    return list(_without_overlaps(marked))


def _without_overlaps(marked: Sequence[_Stretch]) -> Iterator[_Stretch]:
    """Stretches of one label that touch become one. Time that has two labels, or `skip`, has none."""
    edges = sorted(
        (round(max(time_s, 0.0), 6), step, label)
        for start_s, end_s, label in marked
        for time_s, step in ((start_s, 1), (end_s, -1))
    )
    depth: Counter[str] = Counter()
    current: _Stretch | None = None
    for (start_s, step, label), (end_s, _, _) in pairwise(edges):
        depth[label] += step
        if end_s == start_s or len(present := list(+depth)) != 1 or present == [SKIP]:
            continue
        if current and (current.end_s, current.label) == (start_s, present[0]):
            current = current._replace(end_s=end_s)
            continue
        yield from filter(None, [current])
        current = _Stretch(start_s, end_s, present[0])
    yield from filter(None, [current])


def _some(names: Counter[str]) -> str:
    listed = ", ".join(name[:40] for name, _ in names.most_common(_MAX_LISTED))
    return (listed or "none") + (", ..." if len(names) > _MAX_LISTED else "")


def _why_nothing(
    folder: Path, tasks: Counter[str], events: Counter[str], parts: list[str], n_short: int
) -> str:
    if n_short:
        return f"Each labelled event in {folder} lasts under {WINDOW_S:g} s, one window. Map tasks or blocks."
    blocks = [name for name in events if not name.lower().startswith(("bad", "edge"))]
    names = next((list(each) for each in (tasks, blocks, parts) if len(each) > 1), list(tasks) or ["rest"])
    names.sort(key=lambda name: not _RESTFUL.search(name))
    example = shlex.quote(
        ",".join(f"{name[:40]}={label}" for name, label in zip(names, LABELS, strict=False))
    )
    return (
        f"Nothing in {folder} is labelled calm or stress. Its tasks are {_some(tasks)}, and its events "
        f"{_some(events)}. Say what they mean, like --label-map {example}."
    )
