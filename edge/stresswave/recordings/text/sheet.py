"""A first look at a text file: its delimiter, its decimal mark, and where its header and samples are."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from stresswave.errors import InputError
from stresswave.recordings import limits
from stresswave.recordings.contents import File, Values
from stresswave.recordings.text.cells import (
    NO_VALUE,
    ONE_COLUMN,
    SPACED_COMMA,
    WHITESPACE,
    Dialect,
    is_comment,
)
from stresswave.recordings.text.lines import batches
from stresswave.recordings.text.stamps import CLOCK, epoch_scale
from stresswave.recordings.units import voltage_unit
from stresswave.tables.cells import clean_cell
from stresswave.tables.decoding import wide_encoding
from stresswave.tables.numbers import decimal_mark, is_number

_DELIMITERS = ("\t", ";", ",", "|", WHITESPACE, ONE_COLUMN)
_MAX_SAMPLE_ROWS = 600
_N_TYPICAL = 40
_OTHER_UNIT = re.compile(r"[-–%g]|[mµμu]?s(ec)?|seconds|hz|a\.?u\.?|°c|counts?|[hms:.]{5,}", re.IGNORECASE)
_STATED_RATE = re.compile(
    r"(?:sampl(?:e|ing)[ _]?(?:rate|freq[a-z]*)?|sfreq|srate|\bfs|rate of)"
    r"(?: ?[(\[]hz[)\]])?[\s\"]*[:=,;\s][\s\"]*"
    r"(\d+(?:[.,]\d+)?)\s*(k?hz|samples|[\",;\t]|$)",
    re.IGNORECASE | re.MULTILINE,
)


@dataclass(frozen=True)
class Sheet:
    """`preamble` is the text above the header. `rows` are the first below it, on the lines `row_lines`.

    `header` and `units` are empty if there is no such row. `width` is the usual number of cells in a row.
    `dropped_zeros` says that a row of zeros stood where the header should be.
    """

    file: File
    dialect: Dialect
    preamble: str
    header: tuple[str, ...]
    units: tuple[str, ...]
    row_lines: Sequence[int]
    width: int
    rows: Sequence[Sequence[str]]
    dropped_zeros: bool = False

    def cells(self, column: int) -> list[str]:
        return [row[column] if column < len(row) else "" for row in self.rows]

    def numbers(self, column: int) -> Values:
        return self.dialect_of(column).numbers(self.cells(column))

    def dialect_of(self, column: int) -> Dialect:
        """A column can have a decimal mark of its own: spreadsheets leave alone what they took for text."""
        cells = [cell for cell in self.cells(column)[:200] if cell]
        everywhere = [mark for mark in ".," if all(mark in cell for cell in cells)]
        mark = decimal_mark(cells) or (everywhere[0] if len(everywhere) == 1 else self.dialect.decimal_mark)
        return Dialect(self.dialect.delimiter, mark)

    def holds_text(self, column: int) -> bool:
        filled = [cell for cell in self.cells(column)[:200] if cell and cell.lower() not in NO_VALUE]
        return 2 * sum(map(is_number, filled)) < len(filled)

    def stamp_columns(self) -> list[int]:
        """The columns that hold times since 1970, then those that hold times as text."""
        columns = range(self.width)
        texts = [at for at in columns if any(CLOCK.fullmatch(cell) for cell in self.cells(at)[:5])]
        return [at for at in columns if at not in texts and epoch_scale(self.numbers(at)[:200])] + texts

    def stated_sfreq(self) -> float | None:
        """The rate in a line like `Sample Rate = 250 Hz` above the header."""
        stated = _STATED_RATE.search(self.preamble)
        if stated is None:
            return None
        return float(stated[1].replace(",", ".")) * (1000 if stated[2].lower() == "khz" else 1) or None


def is_text(file: File) -> bool:
    return wide_encoding(file.head) is not None or not re.search(rb"[\0-\x08]", file.head.rstrip(b"\0"))


def read_sheet(file: File) -> Sheet:
    lines = next((batch.lines for batch in batches(file)), [])[:_MAX_SAMPLE_ROWS]
    filled = [line for line in lines if re.search(r"\w", line) and not is_comment(line)]
    delimiter = _delimiter(filled)
    split = Dialect(delimiter).split
    limits.check_columns(max((len(split(line)) for line in filled[-_N_TYPICAL:]), default=0), file.name)
    table = [[_unquoted(cell) for cell in split(line)[: limits.MAX_COLUMNS + 1]] for line in lines]
    body = [at for at, line in enumerate(lines) if any(table[at]) and not is_comment(line)]
    typical = [table[at] for at in body[-_N_TYPICAL:] if _n_values(table[at])]
    n_values = _commonest([_n_values(row) for row in typical])
    start = next((at for at in body if _is_samples(table[at], n_values)), len(lines))
    width = _commonest([_n_used(row) for row in typical])
    dialect = Dialect(delimiter, _decimal_mark([table[at] for at in body if at >= start][:200]))

    header_at, header, units = _header(lines, table, start, width)
    if header_at is not None:
        start = header_at + 1
    elif body and _only_numbers_columns(table[body[0]]):
        header, start = tuple(table[body[0]]), body[0] + 1
    row_lines = [at + 1 for at in body if at >= start]
    rows = [table[line - 1] for line in row_lines]
    dropped_zeros = not header and _stands_for_header(rows, dialect)
    if dropped_zeros:
        rows, row_lines = rows[1:], row_lines[1:]
    preamble = "\n".join(lines[: start if header_at is None else header_at])
    if delimiter == "," and width > len(header) and _has_decimal_commas(rows, len(header)):
        raise InputError(
            f"{file.name}, line {row_lines[0]}: the comma seems to be both the separator and the decimal "
            "mark. Export it with semicolons or decimal points."
        )
    return Sheet(file, dialect, preamble, header, units, row_lines, width, rows, dropped_zeros)


def _unquoted(cell: str) -> str:
    """PhysioNet's tools put names, units and times in single quotes."""
    cell = clean_cell(cell)
    return cell[1:-1].strip() if len(cell) > 1 and cell[0] == cell[-1] == "'" else cell


def _is_value(cell: str) -> bool:
    is_spaced = " " in cell and not re.fullmatch(r"[-+−]?\d{1,3}( \d{3})+([.,]\d+)?", cell)
    return (is_number(cell) and not is_spaced) or cell.lower() in NO_VALUE or bool(CLOCK.fullmatch(cell))


def _n_values(row: Sequence[str]) -> int:
    return sum(map(_is_value, row))


def _n_used(row: Sequence[str]) -> int:
    return max((at + 1 for at, cell in enumerate(row) if cell), default=0)


def _commonest(counts: Sequence[int]) -> int:
    return max(Counter(counts).items(), key=lambda item: item[::-1], default=(0, 0))[0]


def _is_samples(row: Sequence[str], n_values: int) -> bool:
    return n_values > 0 and _n_values(row) > 0.6 * n_values and not _is_units(row)


def _is_units(row: Sequence[str]) -> bool:
    cells = [cell.strip("()[]") for cell in row if cell]
    return all(voltage_unit(cell) or _OTHER_UNIT.fullmatch(cell) for cell in cells)


def _delimiter(lines: Sequence[str]) -> str:
    """The one under which the largest share of the text is values. A tie goes to the first that splits."""

    def merit(delimiter: str) -> tuple[float, bool]:
        rows = Dialect(delimiter).rows(lines[-_N_TYPICAL:])
        cells = [_unquoted(cell) for row in rows for cell in row[: limits.MAX_COLUMNS]]
        sizes = [(sum(map(str.isdigit, cell)), _is_value(cell)) for cell in cells]
        share = sum(size for size, is_value in sizes if is_value) / max(sum(size for size, _ in sizes), 1)
        return round(share, 2), 2 * sum(len(row) > 1 for row in rows) > len(rows)

    best = max(_DELIMITERS, key=merit)
    if best == "," and merit(SPACED_COMMA) >= merit(best):
        cells = [cell.strip(", ") for line in lines[-_N_TYPICAL:] for cell in line.split(SPACED_COMMA)]
        if any("," in cell and is_number(cell) for cell in cells):
            return SPACED_COMMA
    if best == "," and all(line.count(",") <= 1 for line in lines):
        # Under a single heading, `1,5` is one number.
        above = [line for line in lines if not _n_values(line.split(","))]
        if (
            above
            and "," not in above[-1]
            and all(re.fullmatch(r"-?\d+(,\d+)?", x.strip()) for x in lines[-9:])
        ):
            return ONE_COLUMN
    return best if merit(best)[1] or not merit(ONE_COLUMN)[0] else ONE_COLUMN


def _decimal_mark(rows: Sequence[Sequence[str]]) -> str:
    cells = [cell for row in rows for cell in row[:40] if is_number(cell)]
    return decimal_mark(cells) or ("," if any("," in cell for cell in cells) else ".")


def _header(
    lines: Sequence[str], table: Sequence[list[str]], start: int, width: int
) -> tuple[int | None, tuple[str, ...], tuple[str, ...]]:
    """The nearest header above `start`: the index of its last line, its names, and the units below them."""
    units: tuple[str, ...] = ()
    units_at = 0
    for at in reversed(range(start)):
        row = table[at][: _n_used(table[at])]
        if not row or (is_comment(lines[at]) and (len(row) != width or re.search("[=:]", lines[at]))):
            continue
        if is_comment(lines[at]):
            row[0] = row[0].lstrip("%#/ ")
        names = [cell for cell in row if cell and not _is_value(cell)]
        if not units and _is_units(row):
            units, units_at = tuple(cell.strip("()[]") for cell in row), at
        elif len(names) >= max(min(width, 2), 0.4 * width) - (not row[0]) and not _is_value(row[0]):
            return max(at, units_at), tuple(row), units
    return None, (), ()


def _only_numbers_columns(row: Sequence[str]) -> bool:
    """Whether this is a header like pandas's `0,1,2` or EDFbrowser's `Time,1,2`."""
    is_named = bool(row[0]) and not _is_value(row[0])
    cells = list(row[is_named or not row[0] :])
    return len(row) + is_named > 2 and any(
        cells == [str(at + first) for at in range(len(cells))] for first in (0, 1)
    )


def _stands_for_header(rows: Sequence[Sequence[str]], dialect: Dialect) -> bool:
    """Whether the first row is all zeros, which the values below it never come near."""
    if len(rows) < 3 or np.any(dialect.numbers([cell for cell in rows[0] if cell]) != 0):
        return False
    for column in zip(*rows[1:50], strict=False):
        values = dialect.numbers(column)
        if np.abs(values).min() > 5 * np.ptp(values) > 0:
            return True
    return False


def _has_decimal_commas(rows: Sequence[Sequence[str]], n_names: int) -> bool:
    """Whether the rows are too wide for `n_names`, or with no names, hold cells like the 06 of 1,06."""
    wide = [row for row in rows[:50] if _n_used(row) > n_names + 1]
    if not wide or any("." in cell and not CLOCK.fullmatch(cell) for row in wide for cell in row):
        return False
    padded = {at for row in wide for at, cell in enumerate(row) if re.fullmatch(r"0\d+", cell)}
    return n_names > 0 or (len(padded) > 1 and 0 not in padded and all(at + 1 not in padded for at in padded))
