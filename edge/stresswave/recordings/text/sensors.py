"""Tables in which each sensor has its own rows, and so its own rate."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from stresswave.recordings import kinds
from stresswave.recordings.contents import Column
from stresswave.recordings.text.layout import Layout
from stresswave.recordings.text.sheet import Sheet

_MIN_TURNS = 3
"""Rows that are missing this often in the first few hundred are a pattern, and not an accident."""

_Rows = NDArray[np.bool_]


def by_sensor(sheet: Sheet, layout: Layout) -> list[Layout]:
    """The EEG with what was sampled along with it, then each kind of body signal that was sampled apart."""
    inputs = _inputs(layout)
    if not inputs or layout.line_mark:
        return [layout]
    eeg = _filled(sheet, inputs)
    if not layout.own_rows and _n_turns(~eeg) >= _MIN_TURNS:
        flags = (*inputs, *layout.times, layout.counter, *layout.markers, *layout.labels)
        others = (_filled(sheet, [at]) for at in range(len(layout.columns)) if at not in flags)
        layout = replace(layout, own_rows=any(rows[~eeg].mean() > 2 * rows[eeg].mean() for rows in others))
    for at, column in enumerate(layout.columns) if layout.own_rows else ():
        is_vague = column.kind in (kinds.NUMBERED, kinds.UNKNOWN) and at not in inputs
        if is_vague and not _filled(sheet, [at])[eeg].any():
            column.kind = kinds.OTHER
    apart = []
    for kind in kinds.BODY_SIGNALS:
        columns = [at for at, column in enumerate(layout.columns) if column.kind == kind]
        if columns and (layout.own_rows or layout.times):
            rows = _filled(sheet, columns)
            n_turns = max(_n_turns(rows & ~eeg), _n_turns(eeg & ~rows))
            if n_turns >= _MIN_TURNS or (layout.own_rows and not (rows & eeg).any()):
                apart.append(columns)
    if not apart:
        return [layout]
    moved = [at for columns in apart for at in columns]
    main = replace(
        layout, columns=_only(layout, [at for at in range(len(layout.columns)) if at not in moved])
    )
    return [main, *(Layout(layout.format, _only(layout, own), layout.times, own_rows=True) for own in apart)]


def _inputs(layout: Layout) -> list[int]:
    """The columns most clearly named as EEG. A vaguer name beside them may be another sensor's."""
    for kind in (kinds.EEG, kinds.NUMBERED, kinds.UNKNOWN):
        if found := [at for at, column in enumerate(layout.columns) if column.kind == kind]:
            return found
    return []


def _filled(sheet: Sheet, columns: list[int]) -> _Rows:
    rows: _Rows = np.logical_or.reduce([np.isfinite(sheet.numbers(at)) for at in columns])
    return rows


def _n_turns(rows: _Rows) -> int:
    return int(np.count_nonzero(rows[1:] & ~rows[:-1]))


def _only(layout: Layout, kept: list[int]) -> list[Column]:
    """Copies, of which those not `kept` are blank. Times keep their heading, which may hold their unit."""
    return [
        replace(column) if at in kept or at in layout.times else Column("", kinds.OTHER)
        for at, column in enumerate(layout.columns)
    ]
