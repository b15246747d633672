"""What a text format says about a sheet's columns."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import NamedTuple

import numpy as np

from stresswave.recordings import kinds
from stresswave.recordings.contents import Column
from stresswave.recordings.text.sheet import Sheet
from stresswave.recordings.units import split_unit
from stresswave.tables.cells import name_key

_TIME = re.compile(
    r"(unix|lsl|utc|device|original|elapsed|rel|relative|date)?"
    r"(time(stamp)?s?|zeit|tiempo|temps|tempo|t|ts|secs?|seconds|ms|millis|elapsed)"
    r"(in)?(lsl|unix|utc|formatted|s|secs?|seconds|ms|msec|millis(econds)?|[uµμ]s|micros|ns|\d+hz)?"
)
_COUNTER = re.compile(r"(eeg)?(sample|packet|package)?(index|counter|number|num|no|id)|samples?|n?seq|cnt")
_MARKER = re.compile(r"(marker|event|annotation|trigger|stim|element|note)s?(channel|id|\d+)?")
_LABEL = re.compile(r"label|class|condition|state")


class Filler(NamedTuple):
    """A `column` that is not `when_real` where the software made up a sample for one that was lost.

    Runs of up to `max_kept_s` are good enough to use. Longer ones are gaps.
    """

    column: int
    when_real: int
    max_kept_s: float = 0.0


@dataclass
class Layout:
    """`columns` describes each column of the sheet, and the other fields point into it.

    `times` are candidates, best first. A 0 is no event in `markers`, but it is a label in `labels`.
    `sfreq` is the rate that the file states. `rates` are those that the device can have, the usual one first.
    `too_slow` is the fix for a rate that is too low for EEG. The first `n_preface_rows` are no samples.
    `order` lists the inputs as they are wired, where that may not be as they stand.
    `scales` holds the gain and offset of columns of counts. With `own_rows`, a row with no values is another
    sensor's, and no lost sample. Only the lines in which `line_mark` is found are samples.
    """

    format: str
    columns: list[Column]
    times: Sequence[int] = ()
    counter: int | None = None
    modulus: int | None = None
    markers: Sequence[int] = ()
    labels: Sequence[int] = ()
    sfreq: float | None = None
    rates: Sequence[float] = ()
    too_slow: str | None = None
    wired: bool = False
    simulated: bool = False
    n_preface_rows: int = 0
    order: Sequence[int] = ()
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    scales: Mapping[int, tuple[float, float]] = field(default_factory=dict)
    filler: Filler | None = None
    own_rows: bool = False
    line_mark: re.Pattern[str] | None = None
    started: datetime | None = None


def named_layout(sheet: Sheet, format_name: str, header: Sequence[str], unit: str = "") -> Layout:
    """The layout that the column names show. `unit` is that of EEG whose heading gives none."""
    keys = [name_key(name) for name in header]

    def matching(pattern: re.Pattern[str]) -> list[int]:
        return [at for at, key in enumerate(keys) if pattern.fullmatch(key)]

    times = list(dict.fromkeys(matching(_TIME) + sheet.stamp_columns()))
    # Emotiv's older files split a stamp into its second, and the milliseconds within that.
    if "timestamps" in keys:
        times = [
            at for at in times if keys[at : at + 1] != ["timestampms"] or np.any(sheet.numbers(at) >= 1000)
        ]
    # In rows that are shorter than the header, a time can stand under the name of a marker.
    markers = [at for at in matching(_MARKER) if at not in times]
    counters, labels = matching(_COUNTER), matching(_LABEL)
    columns = []
    for at, heading in enumerate(header):
        name, stated = split_unit(heading)
        kind = kinds.kind_of(name)
        is_comment = not heading or (kind != kinds.EEG and sheet.holds_text(at))
        if is_comment or at in (*times, *counters, *markers, *labels):
            kind = kinds.OTHER
        stated = stated or (sheet.units[at] if at < len(sheet.units) else "")
        columns.append(Column(name, kind, stated or ("" if kind in kinds.BODY_SIGNALS else unit)))
    counter = counters[0] if counters else None
    return Layout(format_name, columns, times, counter, None, markers, labels, sheet.stated_sfreq())


def unnamed_columns(width: int, first_input: int, names: Sequence[str]) -> list[Column]:
    """`width` columns, of which those from `first_input` are EEG in microvolts."""
    columns = [Column("", kinds.OTHER) for _ in range(max(width, first_input + len(names)))]
    columns[first_input : first_input + len(names)] = [
        Column(name, kinds.kind_of(name), "uV") for name in names
    ]
    return columns
