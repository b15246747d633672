"""The sheets of an xlsx workbook, as text."""

import datetime
import io
import warnings
import zipfile
from collections.abc import Iterator
from itertools import islice

from stresswave.errors import InputError

MAX_UNPACKED_BYTES = 128 * 2**20
_MAX_COLUMNS = 256


def sheets(data: bytes, where: str, max_rows: int) -> Iterator[list[list[str]]]:
    """The first `max_rows` rows of each visible sheet. Formulas give the values that were saved with them."""
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            unpacked = sum(entry.file_size for entry in archive.infolist())
        if unpacked > MAX_UNPACKED_BYTES:
            raise InputError(
                f"{where} unpacks to over {MAX_UNPACKED_BYTES // 2**20} MB, the limit for a workbook. "
                "Save the one sheet as CSV."
            )
        with warnings.catch_warnings(action="ignore"):
            workbook = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        for sheet in workbook.worksheets:
            if sheet.sheet_state == "visible":
                # Some writers state a sheet's size wrongly.
                sheet.reset_dimensions()
                rows = islice(sheet.iter_rows(values_only=True), max_rows)
                yield [[_text(value) for value in row[:_MAX_COLUMNS]] for row in rows]
    except (InputError, MemoryError):
        raise
    except Exception:  # openpyxl passes on whatever its ZIP and XML parsers raise.
        raise InputError(f"{where} is not a readable xlsx workbook. Save it again as xlsx or CSV.") from None


def _text(value: object) -> str:
    if isinstance(value, datetime.timedelta):
        value = value.total_seconds()
    if isinstance(value, float):
        # Never exactly three decimals, which could be read as thousands.
        return str(int(value)) if value.is_integer() else f"{value:.9f}"
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    return "" if value is None else str(value)
