"""A small table with named columns, from CSV, TSV or xlsx."""

import csv
import io
import math
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice

from stresswave.errors import InputError
from stresswave.tables import workbook
from stresswave.tables.cells import clean_cell, name_key
from stresswave.tables.decoding import decode_file, read_bytes
from stresswave.tables.numbers import decimal_mark, is_ambiguous, parse_number

MAX_ROWS = 200_000
_MAX_TITLE_ROWS = 50
_DELIMITERS = ",;\t|"
_NO_VALUE = frozenset({"", "-", "–", "\u2014", "na", "n/a", "#n/a", "nan", "null", "none"})
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"

_Lines = list[tuple[int, list[str]]]


@dataclass(frozen=True)
class Row:
    """`cells` has the text of each known column that the table has. `where` starts an error message."""

    line: int
    where: str
    cells: Mapping[str, str]
    decimal_mark: str | None
    usual_mark: str

    def text(self, column: str) -> str:
        return self.cells.get(column, "")

    def number(self, column: str) -> float | None:
        """The cell's value, or None if it is empty or says so, like `n/a`."""
        text = self.text(column)
        if text.casefold() in _NO_VALUE:
            return None
        if self.decimal_mark is None and is_ambiguous(text) and self.usual_mark not in text:
            whole = text.replace(",", "").replace(".", "")
            raise InputError(
                f"{self.where}: {column} is {text!r}, which could be {whole} or {parse_number(text):g}. "
                f"Write {whole} or {text}0."
            )
        try:
            value = parse_number(text, self.decimal_mark)
        except ValueError:
            value = math.nan
        if not math.isfinite(value):
            raise InputError(f"{self.where}: {column} is {text!r}, which is not a number. Correct it.")
        return value


@dataclass(frozen=True)
class Table:
    """`columns` are the known columns that were found, and `others` the headings of the rest."""

    columns: tuple[str, ...]
    others: tuple[str, ...]
    rows: tuple[Row, ...]


def read_table(
    path: str | os.PathLike[str],
    columns: Mapping[str, Sequence[str]],
    *,
    required: Sequence[str],
    numeric: Sequence[str] = (),
) -> Table:
    """Read the table whose header has the `required` columns.

    `columns` maps each known column to its other accepted headings; case, spaces and punctuation do not
    count. The `numeric` columns show which decimal mark is in use. Titles above the header, empty rows,
    repeats of the header and rows that start with `#` are left out.
    """
    where = os.fspath(path)
    nearest: tuple[int, dict[str, int], list[str]] = (0, {}, [])
    for lines, delimiter in _readings(read_bytes(path), where):
        for index, (line, cells) in enumerate(islice(lines, _MAX_TITLE_ROWS)):
            found = _find_columns(cells, columns, f"{where}, line {line}")
            if all(name in found for name in required):
                return _table(where, lines[index:], found, numeric, delimiter)
            if len(found) > len(nearest[1]):
                nearest = (line, found, cells)
    line, found, cells = nearest
    if not found:
        raise InputError(f"{where} has no header row. Its first row should be: {','.join(required)}")
    missing = ", ".join(name for name in required if name not in found)
    raise InputError(
        f"{where}, line {line}: the header has no column {missing}; it has {', '.join(cells)[:200]}. "
        f"It needs {','.join(required)}."
    )


def _readings(data: bytes, where: str) -> Iterator[tuple[_Lines, str]]:
    """Each way to see the file as rows: a workbook's sheets, or text under each delimiter."""
    if data.startswith(b"PK\x03\x04"):
        for rows in workbook.sheets(data, where, MAX_ROWS + 1):
            yield _filled(enumerate(rows, 1), where), ""
        return
    if data.startswith(_OLD_EXCEL):
        raise InputError(f"{where} is an old or password-protected Excel file. Save it as xlsx or CSV.")
    text = decode_file(data, where)
    if "\0" in text:
        raise InputError(f"{where} is not a table. Give a CSV or xlsx file.")
    for delimiter in sorted(_DELIMITERS, key=text[:4096].count, reverse=True):
        yield _filled(_split(text, delimiter, where), where), delimiter


def _split(text: str, delimiter: str, where: str) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            yield line, cells
            line = reader.line_num + 1
    except csv.Error:
        raise InputError(f"{where}, line {line}: a cell has no end. Look for an unpaired quote.") from None


def _filled(rows: Iterator[tuple[int, list[str]]], where: str) -> _Lines:
    lines: _Lines = []
    for line, cells in rows:
        if len(lines) >= MAX_ROWS:
            raise InputError(f"{where} has over {MAX_ROWS:,} rows, the limit for a table. Split it.")
        if any(cleaned := [clean_cell(cell) for cell in cells]):
            lines.append((line, cleaned))
    return lines


def _find_columns(cells: list[str], columns: Mapping[str, Sequence[str]], where: str) -> dict[str, int]:
    keys = [name_key(cell) for cell in cells]
    found = {}
    for name, aliases in columns.items():
        key = next((key for key in map(name_key, (name, *aliases)) if key in keys), None)
        if key is not None:
            if keys.count(key) > 1:
                raise InputError(f"{where}: two columns are called {name}. Rename or remove one.")
            found[name] = keys.index(key)
    return found


def _table(where: str, lines: _Lines, found: dict[str, int], numeric: Sequence[str], delimiter: str) -> Table:
    (_, header), *body = lines
    picked = []
    for line, cells in body:
        if cells == header or cells[0] == "#" or cells[0].startswith("# "):
            continue
        if delimiter and any(cells[len(header) :]):
            raise InputError(
                f"{where}, line {line} has {len(cells)} cells, but the header has {len(header)}. "
                f"Put quotes around a value that holds {delimiter!r}."
            )
        if delimiter and any(cell.count("\n") and cell.count(delimiter) >= len(header) for cell in cells):
            raise InputError(
                f"{where}, line {line}: a cell runs over other rows. Look for an unpaired quote."
            )
        picked.append((line, {name: cells[at] if at < len(cells) else "" for name, at in found.items()}))
    mark = decimal_mark(known.get(name, "") for _, known in picked for name in numeric)
    usual = "," if delimiter == ";" else "."
    rows = tuple(Row(line, f"{where}, line {line}", known, mark, usual) for line, known in picked)
    others = tuple(cell for at, cell in enumerate(header) if cell and at not in found.values())
    return Table(tuple(found), others, rows)
