"""The SQLite file: its tables and its version."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from stresswave.control.wearers import wearer_id
from stresswave.errors import InputError, StresswaveError

FORMAT = 2
FILE_NAME = "history.sqlite"

STATES = ("calm", "stress", "uncertain", "calibrating", "poor_signal", "no_signal")
"""A state is stored as its position here, so the order is part of the format."""

QUARTER_MS = 900_000
"""Totals are kept for each quarter of an hour, since midnight falls on one in every time zone."""

_APPLICATION_ID = int.from_bytes(b"SWVH")

# Wearer 0 is nobody. `span_ms` is the time that a state stands for: the device's hop.
_FIRST_FORMAT = f"""
BEGIN IMMEDIATE;
CREATE TABLE IF NOT EXISTS devices (id INTEGER PRIMARY KEY, name TEXT NOT NULL UNIQUE);
CREATE TABLE IF NOT EXISTS wearers (id INTEGER PRIMARY KEY, key TEXT NOT NULL UNIQUE, name TEXT NOT NULL);
CREATE TABLE IF NOT EXISTS wearings (
    device INTEGER, since_ms INTEGER, wearer INTEGER, PRIMARY KEY (device, since_ms)
) WITHOUT ROWID;
CREATE TABLE IF NOT EXISTS states (
    device INTEGER, time_ms INTEGER, run TEXT, seq INTEGER,
    wearer INTEGER, state INTEGER, span_ms INTEGER,
    p_stress REAL, p_window REAL, model TEXT, simulated INTEGER,
    PRIMARY KEY (device, time_ms, run, seq)
) WITHOUT ROWID;
CREATE TABLE IF NOT EXISTS quarters (
    device INTEGER, time_ms INTEGER, wearer INTEGER, state INTEGER, span_ms INTEGER,
    PRIMARY KEY (device, time_ms, wearer, state)
) WITHOUT ROWID;
CREATE TRIGGER IF NOT EXISTS add_to_quarter AFTER INSERT ON states BEGIN
    INSERT INTO quarters
    VALUES (new.device, new.time_ms / {QUARTER_MS} * {QUARTER_MS}, new.wearer, new.state, new.span_ms)
    ON CONFLICT (device, time_ms, wearer, state) DO UPDATE SET span_ms = span_ms + new.span_ms;
END;
PRAGMA application_id = {_APPLICATION_ID};
COMMIT;
"""

# `digest` is the id by which a device names the wearer. An episode's `time_ms` and `start_t` are its start.
_SECOND_FORMAT = (
    "ALTER TABLE wearers ADD COLUMN digest TEXT",
    "UPDATE wearers SET digest = wearer_id(name)",
    "CREATE UNIQUE INDEX wearers_by_digest ON wearers (digest)",
    "ALTER TABLE wearings ADD COLUMN on_device INTEGER NOT NULL DEFAULT 0",
    """CREATE TABLE episodes (
        id INTEGER PRIMARY KEY AUTOINCREMENT, device INTEGER, run TEXT, number INTEGER, wearer INTEGER,
        time_ms INTEGER, start_t REAL, span_ms INTEGER, reason TEXT, p_mean REAL, simulated INTEGER,
        note TEXT, UNIQUE (device, run, number)
    )""",
    "CREATE INDEX episodes_by_time ON episodes (device, time_ms)",
    "CREATE TABLE clocks (id INTEGER PRIMARY KEY, saved TEXT)",
    "PRAGMA user_version = 2",
)


class DamagedHistory(InputError):
    def __init__(self, path: Path) -> None:
        super().__init__(f"{path} is damaged. The dashboard keeps it aside, and saves what it can from it.")


@contextmanager
def transaction(path: Path) -> Iterator[sqlite3.Connection]:
    """A connection of its own, so any thread may use it. Readers never wait for the writer."""
    connection = None
    try:
        connection = sqlite3.connect(f"{path.absolute().as_uri()}?mode=rw", timeout=30, uri=True)
        connection.execute("PRAGMA synchronous = NORMAL")
        connection.execute("PRAGMA secure_delete = ON")
        with connection:
            yield connection
    except sqlite3.OperationalError as error:
        # Text that is not UTF-8 has no code, and a missing table has the general one.
        if getattr(error, "sqlite_errorcode", None) in (None, sqlite3.SQLITE_ERROR):
            raise DamagedHistory(path) from None
        raise StresswaveError(f"{path}: {error}. Check the disk's free space and permissions.") from None
    except (sqlite3.DatabaseError, UnicodeDecodeError):
        raise DamagedHistory(path) from None
    finally:
        if connection is not None:
            connection.close()


def prepare(path: Path) -> None:
    """Create the file or upgrade it, and check that it is one that this release can use."""
    try:
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        if not path.exists():
            path.touch(0o600)
    except OSError as error:
        raise StresswaveError(
            f"{path}: {error.strerror}. Check the disk's free space and permissions."
        ) from None
    with transaction(path) as db:
        version = _pragma(db, "user_version")
        if (
            _pragma(db, "application_id") != _APPLICATION_ID
            and db.execute("SELECT 1 FROM sqlite_master").fetchone()
        ):
            raise InputError(f"{path} is not a Stresswave history. Move it away, or use another --data-dir.")
        if version > FORMAT:
            raise InputError(f"{path} is from a newer Stresswave. Upgrade, or use another --data-dir.")
        if version == 0:
            db.execute("PRAGMA journal_mode = WAL")
            db.executescript(_FIRST_FORMAT)
        if version < FORMAT:
            db.create_function("wearer_id", 1, wearer_id)
            db.execute("BEGIN IMMEDIATE")
            if _pragma(db, "user_version") < FORMAT:  # Another process may have been quicker.
                for statement in _SECOND_FORMAT:
                    db.execute(statement)


def _pragma(db: sqlite3.Connection, name: str) -> int:
    return int(db.execute(f"PRAGMA {name}").fetchone()[0])
