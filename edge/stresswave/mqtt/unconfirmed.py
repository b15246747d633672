"""Counts the messages that only this process knows of, so that the next can report what a kill took.

The count is a file in memory, there only while it is above 0. So it waits for no disk and wears no SD card,
and it outlasts the process but not a power cut. Where there is no such folder, nothing is counted.
"""

import hashlib
import logging
import os
import sys
import threading
from contextlib import suppress
from pathlib import Path

FORMAT = 1
_DIGITS = 12
_log = logging.getLogger(__name__)


class Unconfirmed:
    """`n_killed` were on their way when an earlier run ended. They are passed on until `reported`."""

    def __init__(self, queue: Path) -> None:
        # systemd empties /dev/shm when the service ends, and gives it a folder that it keeps.
        folder = os.environ.get("RUNTIME_DIRECTORY", "/dev/shm").partition(":")[0]
        name = hashlib.sha256(os.fsencode(os.path.realpath(queue))).hexdigest()[:16]
        self._path = os.path.join(folder, f"stresswave-unconfirmed-{FORMAT}-{name}")
        self._lock = threading.Lock()
        self._n_added = self._n_taken = self._n_held = self.n_killed = 0
        self.reported = False
        self.problem: str | None = None
        with suppress(OSError, ValueError), open(self._path, "rb", opener=_open_own) as file:
            self.n_killed = max(0, int(file.read(_DIGITS)))
        self._n_written = self.n_killed
        if self.n_killed:
            self.problem = (
                f"{self.n_killed} states were on their way when the last run ended, and may be lost."
            )
            _log.warning("%s", self.problem)

    def add(self) -> None:
        """One more message has been made."""
        with self._lock:
            self._n_added += 1
            self._write()

    def update(self, n_taken: int, n_held: int) -> None:
        """The queue has taken `n_taken` in all, of which `n_held` are neither confirmed nor noted on disk."""
        with self._lock:
            self._n_taken, self._n_held = n_taken, n_held
            self._write()

    def _write(self) -> None:
        count = self._n_added - self._n_taken + self._n_held + (0 if self.reported else self.n_killed)
        if count == self._n_written:
            return
        with suppress(OSError):
            if count:
                with open(_open_own(self._path, os.O_WRONLY | os.O_CREAT), "wb", buffering=0) as file:
                    file.write(b"%*d" % (_DIGITS, count))
            else:
                os.unlink(self._path)
            self._n_written = count


def _open_own(path: str, flags: int) -> int:
    """Any user may put things in /dev/shm."""
    if sys.platform != "linux":
        raise FileNotFoundError(path)
    descriptor = os.open(path, flags | os.O_NOFOLLOW | os.O_NONBLOCK, 0o600)
    if os.fstat(descriptor).st_uid != os.geteuid():
        os.close(descriptor)
        raise PermissionError(path)
    return descriptor
