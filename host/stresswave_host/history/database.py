"""The SQLite file: its tables and its version."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from stresswave.errors import InputError, StresswaveError

FORMAT = 1
FILE_NAME = "history.sqlite"

STATES = ("calm", "stress", "uncertain", "calibrating", "poor_signal", "no_signal")
"""A state is stored as its position here, so the order is part of the format."""

QUARTER_MS = 900_000
"""Totals are kept for each quarter of an hour, since midnight falls on one in every time zone."""

_APPLICATION_ID = int.from_bytes(b"SWVH")

# Wearer 0 is nobody. `span_ms` is the time that a state stands for: the device's hop.
_SCHEMA = f"""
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
PRAGMA user_version = {FORMAT};
COMMIT;
"""


@contextmanager
def transaction(path: Path) -> Iterator[sqlite3.Connection]:
    """A connection of its own, so any thread may use it. Readers never wait for the writer."""
    connection = None
    try:
        connection = sqlite3.connect(path, timeout=30)
        connection.execute("PRAGMA synchronous = NORMAL")
        connection.execute("PRAGMA secure_delete = ON")
        with connection:
            yield connection
    except sqlite3.OperationalError as error:
        raise StresswaveError(f"{path}: {error}. Check the disk's free space and permissions.") from None
    except sqlite3.DatabaseError:
        raise InputError(f"{path} is damaged. Move it away, and a new history is started.") from None
    finally:
        if connection is not None:
            connection.close()


def prepare(path: Path) -> None:
    """Create the file, or check that it is one that this release can use."""
    path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    if not path.exists():
        path.touch(0o600)
    with transaction(path) as db:
        (version,), (owner,) = (
            db.execute(f"PRAGMA {name}").fetchone() for name in ("user_version", "application_id")
        )
        if owner != _APPLICATION_ID and db.execute("SELECT 1 FROM sqlite_master").fetchone():
            raise InputError(f"{path} is not a Stresswave history. Move it away, or use another --data-dir.")
        if version > FORMAT:
            raise InputError(f"{path} is from a newer Stresswave. Upgrade, or use another --data-dir.")
        if version == 0:
            db.execute("PRAGMA journal_mode = WAL")
            db.executescript(_SCHEMA)
