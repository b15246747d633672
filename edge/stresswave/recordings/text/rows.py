"""The rows of a sheet as samples. Opening a file and loading it later both go through here, so they agree."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from stresswave.recordings import kinds
from stresswave.recordings.contents import Values
from stresswave.recordings.text.cells import NO_VALUE, Dialect, is_comment
from stresswave.recordings.text.layout import Layout
from stresswave.recordings.text.lines import Batch, batches
from stresswave.recordings.text.sheet import Sheet
from stresswave.tables.numbers import is_number

_N_COMPARED = 50
_MAX_FOOTER_ROWS = 10
_WORDS = re.compile(r"(?!\s*nan\s*$)\s*[^\W\d]\D*", re.IGNORECASE)


@dataclass
class Rows:
    """A batch of samples. `values` has a row for each signal, and `cells` the text of every column.

    `events` are (the next sample's index in the batch, text), from rows that hold only a marker. `damaged`
    are (line, what is wrong) for samples that could not be read. `cut_line` is a half-written last line.
    """

    values: Values
    cells: Sequence[Sequence[str]]
    n_bytes: int
    events: list[tuple[int, str]] = field(default_factory=list)
    damaged: list[tuple[int, str]] = field(default_factory=list)
    cut_line: int | None = None


class RowReader:
    """`signals` are the columns that are read as numbers."""

    def __init__(self, sheet: Sheet, layout: Layout) -> None:
        signals = [at for at, column in enumerate(layout.columns) if column.kind != kinds.OTHER]
        self.signals = list(dict.fromkeys([*layout.order, *signals]))
        self._sheet = sheet
        self._dialects = {at: sheet.dialect_of(at) for at in self.signals}
        self._first_line = sheet.row_lines[layout.n_preface_rows]
        self._clocks = [*layout.times, *([] if layout.counter is None else [layout.counter])]
        self._markers = [*layout.markers, *layout.labels]
        self._flags = [*self._markers, *([layout.filler.column] if layout.filler else [])]
        self._n_columns = 1 + max([*self.signals, *self._clocks, *self._flags], default=0)
        self._own_rows, self._line_mark = layout.own_rows, layout.line_mark
        # The OpenBCI GUI once added auxiliary values to some rows only.
        self._max_cells = max(len(layout.columns), sheet.width) + (5 if layout.wired else 0)

    def read(self, *, with_cells: bool) -> Iterator[Rows]:
        """Leaving out the cells halves the work where only the values are wanted."""
        for batch in batches(self._sheet.file):
            n_above = max(self._first_line - batch.first, 0)
            below = batch._replace(first=batch.first + n_above, lines=batch.lines[n_above:])
            if mark := self._line_mark:
                below = below._replace(lines=[line if mark.search(line) else "" for line in below.lines])
            yield self._read_if_clean(below, with_cells) or self._read(below)

    def _read_if_clean(self, batch: Batch, with_cells: bool) -> Rows | None:
        dialect, *others = set(self._dialects.values())
        width = None if batch.is_last or others else dialect.even_width(batch.lines)
        if width is None or not self._n_columns <= width <= self._max_cells:
            return None
        if (values := dialect.clean_numbers(batch.lines, self.signals)) is None:
            return None
        needs_cells = with_cells and (self._clocks or self._flags)
        return Rows(values, dialect.columns(batch.lines, width) if needs_cells else (), batch.n_bytes)

    def _read(self, batch: Batch) -> Rows:
        dialect = self._sheet.dialect
        table = dialect.rows(batch.lines)
        cut_line = None
        if batch.is_last and table and _is_cut(table, self._n_columns, dialect, unended=batch.unended):
            table.pop()
            cut_line = batch.first + len(table)
        overlong = []
        if any(not self._n_columns <= n_cells <= self._max_cells for n_cells in set(map(len, table))):
            for at, row in enumerate(table):
                if len(row) < self._n_columns:
                    row += [""] * (self._n_columns - len(row))
                elif any(map(str.strip, row[self._max_cells :])):
                    overlong.append(at)
        for at in self._footer(table) if batch.is_last else ():
            table[at] = [""] * self._n_columns
        cells = list(zip(*table, strict=False)) or [()] * self._n_columns
        values = np.array([self._dialects[at].numbers(cells[at]) for at in self.signals], np.float64)
        values[:, overlong] = np.nan
        rows = Rows(values, cells, batch.n_bytes, cut_line=cut_line)
        self._sort_out(rows, table, batch, set(overlong))
        return rows

    def _sort_out(self, rows: Rows, table: list[list[str]], batch: Batch, overlong: set[int]) -> None:
        """Take out the rows that are no samples, and list the damaged ones."""
        missing = np.isnan(rows.values)
        blank = np.logical_and.reduce(missing)
        # A column that is empty throughout is no reason to look at every row.
        is_used = [
            not is_missing or re.search(r"\d", "".join(rows.cells[at])) is not None
            for at, is_missing in zip(self.signals, np.logical_and.reduce(missing, axis=1), strict=True)
        ]
        partial = missing[is_used].any(axis=0)
        dropped: list[int] = []
        for at in np.flatnonzero(blank | partial).tolist():
            row = table[at]
            texts = [text for column in self.signals if (text := row[column].strip())]
            if self._own_rows and at not in overlong:
                texts = [text for text in texts if text.lower() not in NO_VALUE]
            if blank[at] and not _holds_a_place(batch.lines[at], texts):
                if not texts and not is_comment(batch.lines[at]):
                    markers = filter(None, (row[column].strip() for column in self._markers))
                    rows.events += [(at - len(dropped), each) for each in markers if _is_event(each)]
                dropped.append(at)
            elif at in overlong:
                rows.damaged.append((batch.first + at, f"it has {len(row)} cells"))
            elif wrong := [text for text in texts if text.lower() not in NO_VALUE and not is_number(text)]:
                rows.damaged.append((batch.first + at, f"{wrong[0][:40]!r} is not a number"))
        if dropped:
            rows.values = np.delete(rows.values, dropped, axis=1)
            for at in reversed(dropped):
                del table[at]
            rows.cells = list(zip(*table, strict=False)) or [()] * self._n_columns

    def _footer(self, table: Sequence[Sequence[str]]) -> list[int]:
        """The last rows, if they have a word like Total where the time should be."""
        last = range(max(len(table) - _MAX_FOOTER_ROWS, 0), len(table))
        return [at for at in last if any(_WORDS.fullmatch(table[at][clock]) for clock in self._clocks)]


def _is_event(marker: str) -> bool:
    return marker.lower() not in NO_VALUE and marker.strip("0.,") != ""


def _holds_a_place(line: str, texts: Sequence[str]) -> bool:
    """Whether a row with no values says that a sample is missing. Events, titles and empty rows do not."""
    marks = (text.lower() in NO_VALUE or is_number(text) or text.startswith("#") for text in texts)
    return any(marks) and not is_comment(line)


def _is_cut(table: Sequence[Sequence[str]], n_used: int, dialect: Dialect, *, unended: bool) -> bool:
    """Whether the writer stopped inside the last line. An editor may have added a line end since."""
    last, above = table[-1], [row for row in table[-_N_COMPARED - 1 : -1] if len(row) > 1 or row[0].strip()]
    if not above or not any(map(str.isdigit, "".join(last))):
        return False
    if len(last) < min(map(len, above)):
        return True
    if len(last) > n_used or not unended:
        return False
    cell = last[-1].strip()
    others = [text for row in above if len(row) == len(last) and (text := row[-1].strip())]
    if 2 * len(others) <= len(above):
        return False
    decimals = {len(text.partition(dialect.decimal_mark)[2]) for text in others}
    if len(decimals) == 1 and len(cell.partition(dialect.decimal_mark)[2]) < min(decimals):
        return True
    values, value = dialect.numbers(others), dialect.numbers([cell])[0]
    is_far = not abs(value - np.median(values)) <= 3 * np.ptp(values)
    return bool(len(cell) < min(map(len, others)) and is_far and not np.isnan(values).any())
