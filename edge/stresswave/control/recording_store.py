"""The recordings that commands may list, read and delete: this device's BDF files, and nothing else."""

import base64
import hashlib
import re
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from stresswave.control.orders import Refusal
from stresswave.files import sync_folder
from stresswave.recorder.folder import device_of, plain

CHUNK_BYTES = 96 * 1024
"""In Base64, a piece fits the message limit of most brokers."""

_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_.-]{0,160}\.bdf")


def check_recording_name(name: str) -> str:
    if not _NAME.fullmatch(name):
        raise Refusal("no_such_recording", f"{name[:80]!r} is not a recording's name. List the recordings.")
    return name


class RecordingStore:
    """Devices may share `folder`: a file's name says whose it is. `device_folder` is named after this one.

    `open_name` gives the name of the file that is being written, if any.
    """

    def __init__(self, folder: Path, device_folder: Path, open_name: Callable[[], str | None]) -> None:
        self._folder, self._device_folder, self._open_name = folder, device_folder, open_name

    def listing(self) -> list[dict[str, Any]]:
        entries = []
        for path in sorted(self._folder.glob("*.bdf")):
            if _NAME.fullmatch(path.name) and self._is_ours(path.name) and not path.is_symlink():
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
        sync_folder(self._folder)

    def _is_ours(self, name: str) -> bool:
        """A file that somebody put there by hand names no device, and is for any."""
        device, ours = device_of(name), self._device_folder.name
        if device is None or device == ours:
            return True
        # Older files have an id cut to 48 characters, with no dash at its end. That may be another's id.
        return device == plain(ours) and not self._device_folder.with_name(device).exists()

    def _finished(self, name: str) -> Path:
        path = self._folder / check_recording_name(name)
        if not self._is_ours(name) or path.is_symlink() or not path.is_file():
            raise Refusal("no_such_recording", f"There is no recording {name}. List the recordings.")
        if name == self._open_name():
            raise Refusal("recording_open", f"{name} is still being written. Stop the recording first.")
        return path
