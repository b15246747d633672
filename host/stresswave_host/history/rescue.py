"""Replaces a damaged history with a new one that holds whatever could still be read."""

import sqlite3
import time
from contextlib import closing, suppress
from dataclasses import dataclass
from pathlib import Path

from stresswave_host.history.database import FILE_NAME, STATES, prepare, transaction

_DAY_MS = 86_400_000
_LATEST_MS = 32_503_680_000_000
_TIME = f"typeof(time_ms) = 'integer' AND time_ms BETWEEN 0 AND {_LATEST_MS}"
_SPAN = f"{_TIME} AND typeof(span_ms) = 'integer' AND span_ms >= 0 AND typeof(wearer) = 'integer'"
_SOUND = {
    "devices": "typeof(name) = 'text'",
    "wearers": "typeof(name) = 'text' AND typeof(key) = 'text'",
    "wearings": "typeof(wearer) = 'integer'",
    "clocks": "typeof(saved) = 'text'",
    "episodes": (
        f"{_SPAN} AND typeof(note) = 'text' AND typeof(coalesce(reason, '')) = 'text' "
        "AND coalesce(p_mean, 0) BETWEEN 0 AND 1"
    ),
    "states": (
        f"{_SPAN} AND state IN {tuple(range(len(STATES)))} AND typeof(run) = 'text' "
        "AND typeof(seq) = 'integer' AND typeof(coalesce(model, '')) = 'text' "
        "AND coalesce(p_stress, 0) BETWEEN 0 AND 1 AND coalesce(p_window, 0) BETWEEN 0 AND 1"
    ),
}
_UNREADABLE = (sqlite3.Error, ValueError, TypeError)


@dataclass(frozen=True)
class Rescue:
    kept_at: Path
    n_states: int


def damaged_copies(data_dir: Path) -> list[Path]:
    return sorted(data_dir.glob(f"{FILE_NAME}.damaged-*[0-9]"))


def rescue(path: Path, keep_days: float) -> Rescue:
    """The damaged file is only read, and is moved aside once the new one is whole."""
    fresh = path.with_name(f"{path.name}.new")
    try:
        _remove(fresh)
        prepare(fresh)
        with (
            transaction(fresh) as db,
            closing(sqlite3.connect(f"{path.resolve().as_uri()}?mode=ro", uri=True)) as old,
        ):
            old.text_factory = lambda data: data.decode(errors="replace")
            with suppress(*_UNREADABLE):
                old.execute("PRAGMA writable_schema = ON")  # Otherwise SQLite will not read a cut file.
            _copy_all(old, db, keep_days)
            (n_states,) = db.execute("SELECT count(*) FROM states").fetchone()
        kept = path.with_name(f"{path.name}.damaged-{time.strftime('%Y%m%d-%H%M%S')}")
        while kept.exists():
            kept = kept.with_name(f"{kept.name}-2")
        for ending in ("-wal", "-shm", ""):
            with suppress(FileNotFoundError):
                Path(f"{path}{ending}").rename(f"{kept}{ending}")
        fresh.rename(path)
    finally:
        _remove(fresh)
    return Rescue(kept, n_states)


def _copy_all(old: sqlite3.Connection, db: sqlite3.Connection, keep_days: float) -> None:
    for table in ("devices", "wearers", "wearings", "clocks", "episodes"):
        _copy(old, db, table)
    if not _copy(old, db, "states"):
        # A scan ends at the first bad page, so each day is read by itself, from both ends.
        today_ms = round(1000 * time.time()) // _DAY_MS * _DAY_MS
        for (device,) in db.execute("SELECT id FROM devices").fetchall():
            for day_ms in range(today_ms - _DAY_MS * round(keep_days + 1), today_ms + 1, _DAY_MS):
                day = f"device = {device} AND time_ms >= {day_ms} AND time_ms < {day_ms + _DAY_MS}"
                if not _copy(old, db, "states", day):
                    _copy(old, db, "states", day, "ORDER BY time_ms DESC")
    # A number whose name was lost must not pass, with its states, to the next newcomer.
    for table in ("wearings", "episodes", "quarters"):
        db.execute(f"INSERT OR IGNORE INTO devices SELECT DISTINCT device, 'unknown-' || device FROM {table}")
        db.execute(
            "INSERT OR IGNORE INTO wearers (id, key, name) "
            f"SELECT DISTINCT wearer, ' lost ' || wearer, '' FROM {table} WHERE wearer > 0"
        )


def _copy(
    old: sqlite3.Connection, db: sqlite3.Connection, table: str, where: str = "1", order: str = ""
) -> bool:
    """Whether the rows could be read to their end. A failure to write is raised."""
    sound = _SOUND[table] + ("" if table in ("devices", "wearers", "clocks") else " AND device + 0 = device")
    try:
        rows = old.execute(f"SELECT * FROM {table} WHERE {where} AND {sound} {order}")
    except _UNREADABLE:
        return False
    # A file of an earlier format lacks the last columns.
    known = [column[1] for column in db.execute(f"PRAGMA table_info({table})")][: len(rows.description)]
    insert = f"INSERT OR IGNORE INTO {table} ({', '.join(known)}) VALUES ({', '.join('?' * len(known))})"
    while True:
        try:
            row = rows.fetchone()
        except _UNREADABLE:
            return False
        if row is None:
            return True
        with suppress(sqlite3.IntegrityError):
            db.execute(insert, row[: len(known)])


def _remove(path: Path) -> None:
    for ending in ("", "-wal", "-shm"):
        Path(f"{path}{ending}").unlink(missing_ok=True)
