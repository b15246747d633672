"""How far the queue reaches, kept beside it, so that what it loses can be counted even if nothing is left."""

import os
import struct
import zlib
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

FORMAT = 1
_LAYOUT = struct.Struct("<Bqq")


class Mark(NamedTuple):
    """The ids after `done`, through `last`, have been neither delivered nor reported as lost."""

    done: int
    last: int


def read_mark(queue: Path) -> Mark | None:
    with suppress(OSError, struct.error), _path(queue).open("rb") as file:
        fields, checksum = file.read(_LAYOUT.size), file.read(4)
        version, done, last = _LAYOUT.unpack(fields)
        if version == FORMAT and zlib.crc32(fields) == int.from_bytes(checksum):
            return Mark(done, last)
    return None


def write_mark(queue: Path, mark: Mark) -> None:
    """It is overwritten in place, within one sector, which works on a full disk too."""
    fields = _LAYOUT.pack(FORMAT, *mark)
    with suppress(OSError), open(os.open(_path(queue), os.O_RDWR | os.O_CREAT, 0o600), "r+b") as file:
        file.write(fields + zlib.crc32(fields).to_bytes(4))


def _path(queue: Path) -> Path:
    return queue.with_suffix(".mark")
