"""A column of markers or labels as annotations."""

from collections.abc import Iterator, Sequence
from itertools import groupby

from stresswave.recordings.limits import MAX_ANNOTATIONS
from stresswave.recordings.text.cells import NO_VALUE
from stresswave.tables.cells import clean_cell
from stresswave.tables.numbers import is_number, parse_number


class MarkerColumn:
    """Collects runs of one value. Unless `zero_counts`, a 0 means that nothing happened."""

    def __init__(self, *, zero_counts: bool) -> None:
        self._zero_counts = zero_counts
        self._changes: list[tuple[int, str]] = [(0, "")]
        self._n_rows = 0

    def feed(self, cells: Sequence[str]) -> None:
        for cell, run in groupby(cells):
            if len(self._changes) > 2 * MAX_ANNOTATIONS + 2:
                return
            if (text := self._text(cell)) != self._changes[-1][1]:
                self._changes.append((self._n_rows, text))
            self._n_rows += len(list(run))

    def runs(self) -> Iterator[tuple[int, int, str]]:
        """The first row, the row after the last, and the text."""
        stops = [*(row for row, _ in self._changes[1:]), self._n_rows]
        return ((row, stop, text) for (row, text), stop in zip(self._changes, stops, strict=True) if text)

    def _text(self, cell: str) -> str:
        text = clean_cell(cell)
        if not is_number(text):
            return "" if text.lower() in NO_VALUE else text[:500]
        value = parse_number(text)
        return f"{value:.15g}" if value or self._zero_counts else ""
