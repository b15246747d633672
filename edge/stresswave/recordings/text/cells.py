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
SPACED_COMMA = ", "
"""Between numbers that hold commas, as the OpenBCI GUI wrote them in much of Europe."""
_MAX_VALUE = 1e100


@dataclass(frozen=True)
class Dialect:
    delimiter: str
    decimal_mark: str = "."

    def split(self, line: str) -> list[str]:
        if self.delimiter == WHITESPACE:
            line = " ".join(line.split())
        if '"' not in line or self.delimiter == SPACED_COMMA:
            return line.split(self.delimiter)
        if self.delimiter == ONE_COLUMN:
            return [line.strip().strip('"')]
        return next(csv.reader([line], delimiter=self.delimiter, skipinitialspace=True))

    def rows(self, lines: Sequence[str]) -> list[list[str]]:
        delimiter, plain = self.delimiter, self.delimiter != WHITESPACE
        return [line.split(delimiter) if plain and '"' not in line else self.split(line) for line in lines]

    def even_width(self, lines: Sequence[str]) -> int | None:
        """The number of cells in each line, if all have the same and a plain split finds them."""
        counts = set(map(str.count, lines, repeat(self.delimiter)))
        is_plain = self.delimiter not in (WHITESPACE, SPACED_COMMA) and '"' not in "".join(lines)
        return counts.pop() + 1 if is_plain and len(counts) == 1 else None

    def columns(self, lines: Sequence[str], width: int) -> list[list[str]]:
        """The cells of lines of an even `width`, by column."""
        cells = self.delimiter.join(lines).split(self.delimiter)
        return [cells[at::width] for at in range(width)]

    def clean_numbers(self, lines: Sequence[str], columns: Sequence[int]) -> Values | None:
        """(n_columns, n_lines) from numpy's own parser, or None unless every cell is a plain number."""
        if not lines[0].strip() or self.decimal_mark == self.delimiter:
            return None
        if self.decimal_mark == ",":
            lines = _with_points(lines)
        delimiter = "\0" if self.delimiter == ONE_COLUMN else self.delimiter  # No line holds a NUL.
        try:
            values = np.loadtxt(lines, comments=None, delimiter=delimiter, usecols=columns, ndmin=2).T
        except ValueError:
            return None
        return values if values.shape[1] == len(lines) and np.abs(values).max() < _MAX_VALUE else None

    def numbers(self, cells: Sequence[str]) -> Values:
        """NaN where a cell holds no finite number."""
        plain = _with_points(cells) if self.decimal_mark == "," else cells
        try:
            values = np.array(plain, np.float64)
        except ValueError:
            values = np.array([self._number(*pair) for pair in zip(plain, cells, strict=True)], np.float64)
        values[~(np.abs(values) < _MAX_VALUE)] = np.nan
        return values

    def _number(self, plain: str, cell: str) -> float:
        try:
            return float(plain)
        except ValueError:
            try:
                return parse_number(clean_cell(cell).lstrip("'"), self.decimal_mark) if cell else math.nan
            except ValueError:
                return math.nan


def _with_points(texts: Sequence[str]) -> list[str]:
    """For decimal commas. A point can only mark thousands, and is spoilt so that the careful path gets it."""
    return "\n".join(texts).replace(".", "_._").replace(",", ".").split("\n") if texts else []


def is_comment(line: str) -> bool:
    """`#N/A` and `#VALUE!` are a spreadsheet's cells, not comments."""
    text = line.lstrip(' \t"\ufeff')
    return text.startswith(("%", "#", "//")) and not text.startswith(("#N/A", "#VALUE!", "#NUM!", "#DIV/0!"))
