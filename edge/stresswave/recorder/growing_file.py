"""A BDF+ file that is complete after every write."""

import math
import os
import time
from contextlib import suppress
from datetime import datetime
from io import FileIO
from pathlib import Path

from stresswave.files import sync_folder
from stresswave.recorder import bdf

_SYNC_EVERY_S = 5.0
"""A killed process loses nothing that was written. This bounds what a power cut takes."""


class GrowingFile:
    """It appears on the disk with its first record, since readers refuse a file with none."""

    def __init__(self, path: Path, layout: bdf.Layout) -> None:
        self.path = path
        self.size = 0
        self._layout, self._started = layout, datetime.fromtimestamp(time.time())
        self._file: FileIO | None = None
        self._n_records = 0
        self._synced_at = -math.inf

    def bytes_needed(self, n_records: int) -> int:
        n_header = 0 if self._file else 256 * (len(self._layout.info.channels) + 2)
        return n_header + n_records * self._layout.record_bytes

    def append(self, records: list[bytes]) -> None:
        """Raises OSError if the disk fails. The file then ends with its last whole record."""
        data, n_records = b"".join(records), self._n_records + len(records)
        if self._file is None:
            data = bdf.header(self._layout, self._started, n_records) + data
            # EEG is personal, and an earlier recording is never overwritten.
            self._file = FileIO(self.path, "x", opener=lambda path, flags: os.open(path, flags, 0o640))
        try:
            self._file.seek(self.size)
            left = memoryview(data)
            while left:
                left = left[self._file.write(left) :]
        except OSError:
            with suppress(OSError):
                self._file.truncate(self.size)
            raise
        self.size, self._n_records = self.size + len(data), n_records
        self._file.seek(bdf.COUNT_OFFSET)
        self._file.write(bdf.count_field(n_records))
        if time.monotonic() - self._synced_at >= _SYNC_EVERY_S:
            os.fsync(self._file.fileno())
            if self._synced_at == -math.inf:
                sync_folder(self.path.parent)
            self._synced_at = time.monotonic()

    def close(self) -> None:
        if self._file is None or self._file.closed:
            return
        with self._file as file:
            os.fsync(file.fileno())
        if not self.size:
            self.path.unlink()
