"""Any other table with one row for each sample: CSV, TSV, or columns set apart by spaces."""

import re

import numpy as np

from stresswave.errors import InputError
from stresswave.recordings.contents import Options
from stresswave.recordings.text.layout import Layout, named_layout
from stresswave.recordings.text.sheet import Sheet

_LISTED_NAMES = re.compile(r"\blabels:([^,;\n]+)")
"""Emotiv's TestBench names the columns inside its first line."""


def layout(sheet: Sheet, options: Options) -> Layout | None:
    if not sheet.width:
        return None
    header = list(sheet.header)
    if listed := _LISTED_NAMES.search(",".join(header) or sheet.preamble):
        header = listed[1].split()
    if header and sheet.width == len(header) + 1 and _role(sheet, 0) == "index":
        header.insert(0, "index")  # R leaves the column of row names without a heading.
    if header and sheet.width > len(header):
        raise InputError(
            f"{sheet.file.name}, line {sheet.row_lines[0]} has {sheet.width} cells, but the header has "
            f"{len(header)} names. Name every column, and check that the decimal mark is not the separator."
        )
    if not header:
        header = _unnamed_header(sheet, options)
    elif not header[0] or header[0].lower().startswith("unnamed"):
        header[0] = _role(sheet, 0) or ""
    found = named_layout(sheet, "TSV" if sheet.dialect.delimiter == "\t" else "CSV", header)
    found.simulated = "simulated" in sheet.preamble.lower()
    return found


def _unnamed_header(sheet: Sheet, options: Options) -> list[str]:
    if options.channels is not None and len(options.channels) == sheet.width:
        return [f"Ch{at + 1}" for at in range(sheet.width)]
    stamps, header, n_inputs = sheet.stamp_columns(), [], 0
    for at in range(sheet.width):
        role = "time" if at in stamps else _role(sheet, at) if at < min(2, sheet.width - 1) else None
        n_inputs += role is None
        header.append(role or f"Ch{n_inputs}")
    return header


def _role(sheet: Sheet, column: int) -> str | None:
    """`index` or `time` for a column that rises evenly, which no signal does."""
    steps = np.diff(sheet.numbers(column))
    if (
        len(steps) < 10
        or not (usual := np.median(steps)) > 0
        or np.mean(abs(steps / usual - 1) < 0.55) < 0.95
    ):
        return None
    return "index" if usual == 1 else "time"
