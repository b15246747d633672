"""States that wait on disk for the broker, in SQLite.

The write-ahead log with `synchronous=NORMAL` suits an SD card: a commit is one append with no flush. It
outlives a killed process. A power cut takes what the kernel had not yet written, and the file stays whole.
"""

import logging
import secrets
import sqlite3
import time
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from stresswave.errors import InputError, StresswaveError

FORMAT = 1
MEMORY_LIMIT = 5000
_log = logging.getLogger(__name__)


class Entry(NamedTuple):
    """A state's payload. `born` is `uptime()` when it was made, or None if that was before the last boot."""

    id: int
    born: float | None
    payload: bytes


def uptime() -> float:
    """Seconds on a clock that never jumps, that processes share, and that counts sleep where it can."""
    if hasattr(time, "CLOCK_BOOTTIME"):
        return time.clock_gettime(time.CLOCK_BOOTTIME)
    return time.monotonic()


class Spool:
    """At most `limit` entries, in the order of their ids. The oldest give way."""

    def __init__(self, path: Path, limit: int) -> None:
        self._path, self._limit, self._boot = path, limit, _boot_id()
        self.first_id = self.last_id = 0
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            self._open()
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode & 0xFF not in (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR):
                raise StresswaveError(f"Cannot open the queue {path}: {error}. Check --state-dir.") from None
            self._do_without_the_disk(error)
        except sqlite3.DatabaseError:
            self.start_afresh()

    def __bool__(self) -> bool:
        return self.last_id > 0

    def add(self, entries: Iterable[Entry]) -> None:
        rows = [(*entry, self._boot) for entry in entries]
        with self._db:
            self._db.executemany("INSERT OR IGNORE INTO states VALUES (?, ?, ?, ?)", rows)
            self._db.execute("DELETE FROM states WHERE id <= ?", (rows[-1][0] - self._limit,))
        self._find_ends()

    def after(self, entry_id: int, count: int) -> list[Entry]:
        query = (
            "SELECT id, CASE boot WHEN ? THEN born END, payload FROM states WHERE id > ? ORDER BY id LIMIT ?"
        )
        return [Entry(*row) for row in self._db.execute(query, (self._boot, entry_id, count))]

    def remove_through(self, entry_id: int) -> None:
        if self and entry_id >= self.first_id:
            with self._db:
                self._db.execute("DELETE FROM states WHERE id <= ?", (entry_id,))
            self._find_ends()

    def start_afresh(self) -> None:
        """Set a damaged file aside, so that monitoring goes on."""
        self._db.close()
        aside = self._path.replace(self._path.with_suffix(".damaged"))
        for suffix in ("-wal", "-shm"):
            Path(f"{self._path}{suffix}").unlink(missing_ok=True)
        _log.warning("The queue of unsent states was damaged. It is kept as %s; a new one begins.", aside)
        self._open()

    def close(self) -> None:
        self._db.close()

    def _do_without_the_disk(self, error: sqlite3.Error) -> None:
        """A full disk must not keep the monitor from starting. What the file holds waits for the next run."""
        self._db.close()
        self._limit = min(self._limit, MEMORY_LIMIT)
        _log.warning(
            "Cannot open the queue %s: %s. The newest %d states wait in memory; free some space and restart.",
            self._path,
            error,
            self._limit,
        )
        self._open(in_memory=True)

    def _open(self, *, in_memory: bool = False) -> None:
        self._db = sqlite3.connect(":memory:" if in_memory else self._path, check_same_thread=False)
        version = self._db.execute("PRAGMA user_version").fetchone()[0]
        if version > FORMAT:
            self._db.close()
            raise InputError(f"The queue {self._path} is from a newer Stresswave. Upgrade, or move it away.")
        self._db.executescript("PRAGMA journal_mode=WAL; PRAGMA synchronous=NORMAL; PRAGMA cache_size=-256;")
        if version == 0:
            self._db.executescript(
                "CREATE TABLE IF NOT EXISTS states "
                "(id INTEGER PRIMARY KEY, born REAL, payload BLOB, boot TEXT);"
                f"PRAGMA user_version={FORMAT};"
            )
        self._find_ends()

    def _find_ends(self) -> None:
        ends = self._db.execute(
            "SELECT (SELECT min(id) FROM states), (SELECT max(id) FROM states)"
        ).fetchone()
        self.first_id, self.last_id = ends[0] or 0, ends[1] or 0


def _boot_id() -> str:
    try:
        return Path("/proc/sys/kernel/random/boot_id").read_text()[:8]
    except OSError:
        return secrets.token_hex(4)
