"""States and events that wait on disk for the broker, in SQLite.

The write-ahead log with `synchronous=NORMAL` suits an SD card: a commit is one append with no flush. It
outlives a killed process. A power cut takes what the kernel had not yet written, and the file stays whole.
"""

import secrets
import sqlite3
import time
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from functools import cache
from pathlib import Path

from stresswave.errors import InputError
from stresswave.mqtt.queue_rows import Entry, entry_from
from stresswave.mqtt.salvage import PAGE_BYTES

FORMAT = 2
_LAST_PLAUSIBLE_FORMAT = 100

_CREATE = "CREATE TABLE IF NOT EXISTS states (id INTEGER PRIMARY KEY, born REAL, payload BLOB, boot TEXT);"
_TO_FORMAT_2 = "ALTER TABLE states ADD kind TEXT; ALTER TABLE states ADD checksum INTEGER;"
_INSERT = "INSERT OR REPLACE INTO states VALUES (?, ?, ?, ?, ?, ?)"
_SELECT = "SELECT id, born, payload, boot, kind, checksum FROM states"
_DISK_FAULTS = {
    sqlite3.SQLITE_BUSY,
    sqlite3.SQLITE_CANTOPEN,
    sqlite3.SQLITE_FULL,
    sqlite3.SQLITE_IOERR,
    sqlite3.SQLITE_LOCKED,
    sqlite3.SQLITE_NOMEM,
    sqlite3.SQLITE_PERM,
    sqlite3.SQLITE_READONLY,
}


class Damaged(Exception):
    """The file is not as it was written. A disk that cannot be used raises OSError instead."""


def uptime() -> float:
    """Seconds on a clock that never jumps, that processes share, and that counts sleep where it can."""
    if hasattr(time, "CLOCK_BOOTTIME"):
        return time.clock_gettime(time.CLOCK_BOOTTIME)
    return time.monotonic()


@cache
def boot_id() -> str:
    try:
        return Path("/proc/sys/kernel/random/boot_id").read_text()[:8]
    except OSError:
        return secrets.token_hex(4)


class Spool:
    """Entries in the order of their ids. `spans` are the ids that it held when it was opened or last erased.

    `boots` has the first and the last entry of each boot, also as they were then.
    """

    def __init__(self, path: Path) -> None:
        self.spans: list[range] = []
        self.boots: dict[str, tuple[Entry, Entry]] = {}
        path.parent.mkdir(parents=True, exist_ok=True)
        if not path.exists() and _rebuilt(path).exists() and damaged_copy(path).exists():
            _rebuilt(path).replace(path)
        with _sorting_errors():
            self._db = _connect(path)
            try:
                self._survey()
            except BaseException:
                self._db.close()
                raise

    def add(self, entries: Iterable[Entry], forget_through: int) -> None:
        with _sorting_errors(), self._db:
            self._db.execute("DELETE FROM states WHERE id <= ?", (forget_through,))
            self._db.executemany(_INSERT, (entry.row() for entry in entries))

    def after(self, entry_id: int, count: int) -> list[Entry]:
        with _sorting_errors():
            rows = self._db.execute(f"{_SELECT} WHERE id > ? ORDER BY id LIMIT ?", (entry_id, count))
            entries = [entry_from(row) for row in rows]
        if None in entries:
            raise Damaged
        return [entry for entry in entries if entry]

    def erase(self, text: bytes) -> None:
        """Delete the rows that hold `text`, and what free pages and the log still have of any deleted row."""
        with _sorting_errors():
            with self._db:
                self._db.execute("DELETE FROM states WHERE instr(payload, ?)", (text,))
            self.spans, self.boots = [], {}
            self._survey()
            self._db.executescript("VACUUM; PRAGMA wal_checkpoint(TRUNCATE);")

    def close(self) -> None:
        self._db.close()

    def _survey(self) -> None:
        ends: dict[bytes, list[int]] = {}
        first = last = 0
        for entry_id, boot in self._db.execute("SELECT id, boot FROM states ORDER BY id"):
            if entry_id <= last:
                raise Damaged
            if entry_id != last + 1 or not first:
                self.spans += [range(first, last + 1)] if first else []
                first = entry_id
            last = ends.setdefault(boot, [entry_id, entry_id])[1] = entry_id
        self.spans += [range(first, last + 1)] if first else []
        for ids in ends.values():
            found = [entry for entry_id in ids for entry in self.after(entry_id - 1, 1)]
            if [entry.id for entry in found] != ids:
                raise Damaged
            self.boots[found[0].boot] = (found[0], found[1])


def damaged_copy(path: Path) -> Path:
    return path.with_suffix(".damaged")


def rebuild(path: Path, entries: Iterable[Entry]) -> None:
    """Put a file with `entries` in place of the damaged one, which is kept. A failure changes nothing."""
    new = _rebuilt(path)
    try:
        _remove(new)
        with _sorting_errors(), closing(_connect(new)) as db:
            db.execute("PRAGMA journal_mode=DELETE")
            with db:
                db.executemany(_INSERT, (entry.row() for entry in entries))
    except BaseException:
        _remove(new)
        raise
    path.replace(damaged_copy(path))
    _remove(path)
    new.replace(path)


def _rebuilt(path: Path) -> Path:
    return path.with_suffix(".rebuilt")


def _remove(path: Path) -> None:
    for suffix in ("-wal", "-shm", "-journal", ""):
        with suppress(OSError):
            Path(f"{path}{suffix}").unlink()


def _connect(path: Path) -> sqlite3.Connection:
    db = sqlite3.connect(path, check_same_thread=False)
    try:
        db.text_factory = bytes
        version = db.execute("PRAGMA user_version").fetchone()[0]
        if not 0 <= version <= _LAST_PLAUSIBLE_FORMAT:
            raise Damaged
        if version > FORMAT:
            raise InputError(f"The queue {path} is from a newer Stresswave. Upgrade, or move it away.")
        db.executescript(
            f"PRAGMA page_size={PAGE_BYTES}; PRAGMA journal_mode=WAL; PRAGMA synchronous=NORMAL;"
            "PRAGMA cache_size=-256; PRAGMA cell_size_check=ON;"
            "BEGIN IMMEDIATE; COMMIT;"  # It writes nothing, but fails if nothing can be written.
        )
        if version < FORMAT:
            db.executescript(f"BEGIN; {_CREATE} {_TO_FORMAT_2} PRAGMA user_version={FORMAT}; COMMIT;")
    except BaseException:
        db.close()
        raise
    return db


@contextmanager
def _sorting_errors() -> Iterator[None]:
    try:
        yield
    except sqlite3.Error as error:
        code = getattr(error, "sqlite_errorcode", 0)
        if code & 0xFF in _DISK_FAULTS and code != sqlite3.SQLITE_IOERR_READ:
            raise OSError(None, str(error)) from None
        raise Damaged from None
    except UnicodeDecodeError:  # SQLite's message quotes the damaged schema.
        raise Damaged from None
