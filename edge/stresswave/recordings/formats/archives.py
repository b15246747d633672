"""The files inside ZIP and gzip archives. Nothing is unpacked to disk, and sizes are checked first."""

import errno
import gzip
import lzma
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO, cast

from stresswave.errors import InputError
from stresswave.recordings import limits
from stresswave.recordings.contents import File

_DAMAGE = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, NotImplementedError, UnicodeError)


def members(file: File) -> list[File] | None:
    """None if `file` is no archive."""
    if file.path is None:
        return None
    if file.head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return _zip_members(file.path, file.size)
    if file.head.startswith(b"\x1f\x8b"):
        return [_gzip_member(file.path)]
    return None


@contextmanager
def _damage_reported(path: Path) -> Iterator[None]:
    try:
        yield
    except (*_DAMAGE, OSError) as error:
        # A damaged offset shows as a failed seek. Any other error number is the disk's.
        if isinstance(error, OSError) and error.errno not in (None, errno.EINVAL):
            raise
        raise InputError(f"{path} is a damaged or unfinished archive. Copy or download it again.") from None


def _zip_members(path: Path, size: int) -> list[File]:
    with _damage_reported(path), zipfile.ZipFile(path) as archive:
        entries = archive.infolist()
    if any(entry.filename in ("xl/workbook.xml", "mimetype") for entry in entries):
        raise InputError(f"{path} is a workbook. Save the sheet with the samples as CSV.")
    if any(entry.flag_bits & 1 for entry in entries):
        raise InputError(f"{path} is protected by a password. Unpack it first.")
    limits.check_unpacked(sum(entry.file_size for entry in entries), size, str(path))
    return [
        File(f"{path}/{entry.filename}", entry.file_size, partial(_open_in_zip, path, entry))
        for entry in entries
        if not entry.is_dir() and not PurePosixPath(entry.filename).name.startswith(".")
    ]


@contextmanager
def _open_in_zip(path: Path, entry: zipfile.ZipInfo) -> Iterator[IO[bytes]]:
    # zipfile stops at the size that the entry declares, so the check on that size holds.
    with _damage_reported(path), zipfile.ZipFile(path) as archive, archive.open(entry) as binary:
        yield binary


def _gzip_member(path: Path) -> File:
    """gzip does not declare its size reliably, so it is counted."""
    n_bytes = 0
    with _damage_reported(path), path.open("rb") as packed, gzip.open(packed) as binary:
        while data := binary.read(2**20):
            n_bytes += len(data)
            limits.check_unpacked(n_bytes, packed.tell(), str(path))
    return File(str(path), n_bytes, partial(_open_gzip, path))


@contextmanager
def _open_gzip(path: Path) -> Iterator[IO[bytes]]:
    with _damage_reported(path), gzip.open(path) as binary:
        yield cast("IO[bytes]", binary)
