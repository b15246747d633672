"""The recordings that commands may list, read and delete: the BDF files of one folder, and nothing else."""

import base64
import hashlib
import re
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from stresswave.control.orders import Refusal

CHUNK_BYTES = 96 * 1024
"""In Base64, a piece fits the message limit of most brokers."""

_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_.-]{0,150}\.bdf")


def check_recording_name(name: str) -> str:
    if not _NAME.fullmatch(name):
        raise Refusal("no_such_recording", f"{name[:80]!r} is not a recording's name. List the recordings.")
    return name


class RecordingStore:
    """`open_name` gives the name of the file that is being written, if any."""

    def __init__(self, folder: Path, open_name: Callable[[], str | None]) -> None:
        self._folder, self._open_name = folder, open_name

    def listing(self) -> list[dict[str, Any]]:
        entries = []
        for path in sorted(self._folder.glob("*.bdf")):
            if _NAME.fullmatch(path.name) and not path.is_symlink():
                with suppress(FileNotFoundError):  # The quota may remove a file at any moment.
                    size = path.stat().st_size
                    entries.append({"name": path.name, "size": size, "open": path.name == self._open_name()})
        return entries

    def describe(self, name: str) -> dict[str, Any]:
        with self._finished(name).open("rb") as file:
            return {"sha256": hashlib.file_digest(file, "sha256").hexdigest(), "size": file.tell()}

    def read(self, name: str, offset: int, length: int) -> dict[str, Any]:
        if not (0 <= offset < 2**53 and 0 < length <= CHUNK_BYTES):
            raise Refusal("malformed", f"A piece of a recording may have 1 to {CHUNK_BYTES} bytes.")
        with self._finished(name).open("rb") as file:
            file.seek(offset)
            return {"data": base64.b64encode(file.read(length)).decode()}

    def delete(self, name: str) -> None:
        self._finished(name).unlink()

    def _finished(self, name: str) -> Path:
        path = self._folder / check_recording_name(name)
        if path.is_symlink() or not path.is_file():
            raise Refusal("no_such_recording", f"There is no recording {name}. List the recordings.")
        if name == self._open_name():
            raise Refusal("recording_open", f"{name} is still being written. Stop the recording first.")
        return path
