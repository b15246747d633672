"""Lines to cells, and cells to numbers."""

import csv
import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import repeat

import numpy as np

from stresswave.recordings.contents import Values
from stresswave.tables.cells import clean_cell
from stresswave.tables.numbers import parse_number

NO_VALUE = frozenset({"nan", "-nan", "na", "n/a", "#n/a", "null", "none", "-", "inf", "-inf", "infinity"})
WHITESPACE = " "
ONE_COLUMN = "\n"


@dataclass(frozen=True)
class Dialect:
    delimiter: str
    decimal_mark: str = "."

    def split(self, line: str) -> list[str]:
        if self.delimiter == WHITESPACE:
            line = " ".join(line.split())
        if '"' not in line:
            return line.split(self.delimiter)
        if self.delimiter == ONE_COLUMN:
            return [line.strip().strip('"')]
        return next(csv.reader([line], delimiter=self.delimiter, skipinitialspace=True))

    def rows(self, lines: Sequence[str]) -> list[list[str]]:
        delimiter, plain = self.delimiter, self.delimiter != WHITESPACE
        return [line.split(delimiter) if plain and '"' not in line else self.split(line) for line in lines]

    def columns(self, lines: Sequence[str]) -> list[list[str]] | None:
        """The cells by column, several times faster than `rows`. None unless the lines are plain and even."""
        delimiter = self.delimiter
        counts = set(map(str.count, lines, repeat(delimiter)))
        if len(counts) != 1 or delimiter == WHITESPACE or '"' in (text := delimiter.join(lines)):
            return None
        cells, width = text.split(delimiter), counts.pop() + 1
        return [cells[at::width] for at in range(width)]

    def numbers(self, cells: Sequence[str]) -> Values:
        """NaN where a cell holds no finite number."""
        plain = cells
        if self.decimal_mark == ",":
            # A point can only mark thousands here. It is spoilt, to send the cell down the careful path.
            plain = "\n".join(cells).replace(".", "_._").replace(",", ".").split("\n") if cells else []
        try:
            values = np.array(plain, np.float64)
        except ValueError:
            values = np.array([self._number(*pair) for pair in zip(plain, cells, strict=True)], np.float64)
        values[~(np.abs(values) < 1e100)] = np.nan
        return values

    def _number(self, plain: str, cell: str) -> float:
        try:
            return float(plain)
        except ValueError:
            try:
                return parse_number(clean_cell(cell).lstrip("'"), self.decimal_mark) if cell else math.nan
            except ValueError:
                return math.nan


def is_comment(line: str) -> bool:
    """`#N/A` and `#VALUE!` are a spreadsheet's cells, not comments."""
    text = line.lstrip(' \t"\ufeff')
    return text.startswith(("%", "#", "//")) and not text.startswith(("#N/A", "#VALUE!", "#NUM!", "#DIV/0!"))
