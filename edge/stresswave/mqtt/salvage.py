"""Reads the rows of a damaged queue straight from its pages.

SQLite finds rows through a tree, so one bad page can hide all the others. Here each page stands alone. The
layout is that of https://www.sqlite.org/fileformat2.html, sections 1.6, 2.1 and 4.1.
"""

import struct
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from stresswave.mqtt.queue_rows import Entry, entry_from
from stresswave.signal.median import median

PAGE_BYTES = 4096
USUAL_ROWS_A_PAGE = 14
_LEAF, _INTERIOR = b"\x0d", b"\x05"
_LOG_HEADER, _FRAME_HEADER = 32, 24
_INTEGER_BYTES = {1: 1, 2: 2, 3: 3, 4: 4, 5: 6, 6: 8}


def surviving_entries(path: Path) -> Iterator[Entry]:
    """In no order. Some come twice, and some may be ones that had been deleted."""
    for page in _pages(path, 0, 0):
        yield from _entries(page)
    for page in _pages(Path(f"{path}-wal"), _LOG_HEADER, _FRAME_HEADER):
        yield from _entries(page)


def unreadable_pages(path: Path) -> tuple[int, int]:
    """How many pages of rows the header promises that cannot be read, and how many can."""
    n_promised = n_read = n_interior = 0
    for number, page in enumerate(_pages(path, 0, 0), 1):
        if number == 1 and page.startswith(b"SQLite format 3\0") and len(page) >= 40:
            n_pages, _, n_free = struct.unpack_from(">III", page, 28)
            n_promised = n_pages - n_free - 1 if n_pages < 2**21 else 0
        n_read += bool(has_rows := _entries(page))
        n_interior += page.startswith(_INTERIOR) or (number == 2 and not has_rows and n_promised > 1)
    return max(0, n_promised - n_interior - n_read), n_read


def _pages(path: Path, start: int, header: int) -> Iterator[bytes]:
    with suppress(FileNotFoundError), path.open("rb", buffering=0) as file:
        for offset in range(start + header, path.stat().st_size, header + PAGE_BYTES):
            page = b""
            with suppress(OSError):  # A bad sector.
                file.seek(offset)
                page = file.read(PAGE_BYTES)
            yield page


def _entries(page: bytes) -> list[Entry]:
    if not page.startswith(_LEAF):
        return []
    entries = []
    n_cells = min(int.from_bytes(page[3:5]), PAGE_BYTES // 16)
    for pointer in range(8, 8 + 2 * n_cells, 2):
        with suppress(IndexError, struct.error):
            if entry := entry_from(_row(page, int.from_bytes(page[pointer : pointer + 2]))):
                entries.append(entry)
    # The ids of one page are neighbours, which exposes a damaged id in a row that has no checksum.
    middle = median(entry.id for entry in entries) if len(entries) > 2 else None
    return [entry for entry in entries if middle is None or abs(entry.id - middle) <= n_cells]


def _row(page: bytes, at: int) -> list[Any]:
    _, at = _varint(page, at)
    row_id, start = _varint(page, at)
    header_bytes, at = _varint(page, start)
    values: list[Any] = []
    body = start + header_bytes
    while at < start + header_bytes and len(values) < 6:
        kind, at = _varint(page, at)
        size = (kind - 12) // 2 if kind >= 12 else 8 if kind == 7 else _INTEGER_BYTES.get(kind, 0)
        values.append(_value(kind, page[body : body + size]))
        body += size
    return [row_id, *values[1:]]


def _value(kind: int, data: bytes) -> Any:
    if kind >= 12:
        return data
    if kind == 7:
        return struct.unpack(">d", data)[0]
    return int.from_bytes(data, signed=True) if kind in _INTEGER_BYTES else {8: 0, 9: 1}.get(kind)


def _varint(page: bytes, start: int) -> tuple[int, int]:
    """No number in a queue needs more than six of the nine bytes that the format allows."""
    value = 0
    for at in range(start, start + 6):
        value = value << 7 | page[at] & 0x7F
        if page[at] < 0x80:
            return value, at + 1
    raise IndexError
