"""The folder of recordings: their names, and the room that they may take."""

import logging
import re
import shutil
import time
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

from stresswave.errors import StresswaveError

RESERVE_BYTES = 50_000_000
"""Left free on the disk, for the queue of states, the profiles and the rest of the system."""

_DEVICE = re.compile(r"[A-Za-z0-9][A-Za-z0-9_-]{0,63}")
_NUMBERED = re.compile(r"([A-Za-z0-9_-]+)_(\d{4,9})_\d{8}T\d{6}Z(\.[A-Za-z0-9_-]+)?\.bdf")
_log = logging.getLogger(__name__)


class Folder:
    """Files are named DEVICE_NUMBER_TIME[.LABEL].bdf. The number gives their order, as a Pi's clock may not.

    The quota counts only this device's files, and deletes only those without a label.
    """

    def __init__(self, path: Path, device: str, quota_bytes: int | None) -> None:
        self.path, self.quota_bytes = path, quota_bytes
        self._device = device if _DEVICE.fullmatch(device) else plain(device) or "stresswave"
        self._number = 0
        self._room = 0

    def new_name(self, label: str | None) -> str:
        self._number = 1 + max([self._number, *(number for number, _, _ in self._listing())])
        self._room = 0
        now = datetime.fromtimestamp(time.time(), UTC)
        suffix = f".{plain(label) or 'named'}" if label else ""
        return f"{self._device}_{self._number:04d}_{now:%Y%m%dT%H%M%SZ}{suffix}.bdf"

    def claim(self, n_bytes: int, open_name: str) -> None:
        """Make room for `n_bytes` more in the open file, or raise StresswaveError."""
        if shutil.disk_usage(self.path).free < RESERVE_BYTES + n_bytes:
            raise StresswaveError(f"The disk of {self.path} is full. Free some space, then record again.")
        if self.quota_bytes is None:
            return
        if self._room < n_bytes:
            self._make_room(self.quota_bytes, n_bytes, open_name)
        self._room -= n_bytes

    def _make_room(self, quota_bytes: int, n_bytes: int, open_name: str) -> None:
        files = sorted(self._listing())
        self._room = quota_bytes - sum(size for _, _, size in files)
        spare = [(name, size) for _, name, size in files if name.count(".") == 1 and name != open_name]
        if self._room + sum(size for _, size in spare) < n_bytes:
            raise StresswaveError(
                f"Named recordings fill the quota of {quota_bytes / 1e6:g} MB in {self.path}. "
                "Move some away, or raise --record-quota-mb."
            )
        while self._room < n_bytes:
            name, size = spare.pop(0)
            (self.path / name).unlink(missing_ok=True)
            self._room += size
            _log.info("Deleted %s, the oldest recording, to stay under %g MB.", name, quota_bytes / 1e6)

    def _listing(self) -> list[tuple[int, str, int]]:
        files = []
        for path in self.path.glob("*.bdf"):
            if (match := _NUMBERED.fullmatch(path.name)) and match[1] == self._device:
                with suppress(FileNotFoundError):  # A command may delete one at any moment.
                    files.append((int(match[2]), path.name, path.lstat().st_size))
        return files


def device_of(name: str) -> str | None:
    """The device in a numbered file's name."""
    return match[1] if (match := _NUMBERED.fullmatch(name)) else None


def plain(text: str) -> str:
    return re.sub(r"[^A-Za-z0-9_-]+", "-", text).strip("-_")[:48]
