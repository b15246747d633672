"""Who wore each device when. A wearing lasts until the device's next one.

A device that knows its wearer says so in each state, and the wearings follow the states. For any other, a
wearing is a label that was set on this computer, and a state belongs to the label of its time.
"""

import sqlite3

from stresswave.control.wearers import check_wearer_name, wearer_id, wearer_key
from stresswave_host.history.entries import Entry, StateEntry

NOBODY = 0
ERASED = -1
"""Takes the place of a deleted wearer, so that their states are not stored if they arrive late."""


def device_number(db: sqlite3.Connection, name: str) -> int:
    found = db.execute("SELECT id FROM devices WHERE name = ?", [name]).fetchone()
    return int(
        found[0] if found else db.execute("INSERT INTO devices VALUES (NULL, ?)", [name]).lastrowid or 0
    )


def wearer_number(db: sqlite3.Connection, name: str) -> int:
    """Adds the wearer if they are new."""
    if found := db.execute("SELECT id FROM wearers WHERE key = ?", [wearer_key(name)]).fetchone():
        return int(found[0])
    number = _number_of_id(db, wearer_id(name))
    claim_id(db, name)
    return number


def claim_id(db: sqlite3.Connection, name: str) -> None:
    """States that came with only this wearer's id become theirs."""
    db.execute(
        "UPDATE OR IGNORE wearers SET key = ?, name = ? WHERE digest = ? AND name = ''",
        [wearer_key(name), check_wearer_name(name), wearer_id(name)],
    )


def begin(db: sqlite3.Connection, device: int, since_ms: int, wearer: int, *, on_device: bool) -> None:
    db.execute("INSERT OR REPLACE INTO wearings VALUES (?, ?, ?, ?)", [device, since_ms, wearer, on_device])


def owner(db: sqlite3.Connection, device: int, entry: Entry) -> int:
    """Whose `entry` is: a wearer's number, NOBODY or ERASED."""
    wearer, on_device = _wearing(db, device, entry.time_ms)
    if isinstance(entry, StateEntry) and (entry.wearer_id or on_device) and wearer != ERASED:
        named = _named_in(db, entry)
        if (named, named != NOBODY) != (wearer, on_device):
            begin(db, device, entry.time_ms, named, on_device=named != NOBODY)
        return named
    if entry.wearer_id:
        # An episode follows its wearer's states, so an id that is unknown here is that of a deleted wearer.
        if not (found := db.execute("SELECT id FROM wearers WHERE digest = ?", [entry.wearer_id]).fetchone()):
            return ERASED
        if wearer == ERASED:
            begin(db, device, entry.time_ms, found[0], on_device=True)
            begin(db, device, entry.time_ms + 1, ERASED, on_device=False)
        return int(found[0])
    if entry.earliest_ms < entry.time_ms and not on_device:
        earlier = db.execute(
            "SELECT wearer FROM wearings WHERE device = ? AND since_ms > ? AND since_ms <= ?",
            [device, entry.earliest_ms, entry.time_ms],
        ).fetchall()
        if {_wearing(db, device, entry.earliest_ms)[0], *(each for (each,) in earlier)} != {wearer}:
            return NOBODY
    return wearer


def erase(db: sqlite3.Connection, name: str, now_ms: int) -> None:
    if not (found := db.execute("SELECT id FROM wearers WHERE key = ?", [wearer_key(name)]).fetchone()):
        return
    for (device,) in db.execute("SELECT DISTINCT device FROM wearings WHERE wearer = ?", found).fetchall():
        last_ms, last = db.execute(
            "SELECT max(since_ms), wearer FROM wearings WHERE device = ?", [device]
        ).fetchone()
        if last == found[0]:
            begin(db, device, max(now_ms, last_ms + 1), NOBODY, on_device=False)
    db.execute("UPDATE wearings SET wearer = ?, on_device = 0 WHERE wearer = ?", [ERASED, *found])
    db.execute("DELETE FROM wearers WHERE id = ?", found)


def _wearing(db: sqlite3.Connection, device: int, time_ms: int) -> tuple[int, bool]:
    query = "SELECT wearer, on_device FROM wearings WHERE device = ? AND since_ms <= ? ORDER BY since_ms DESC"
    wearer, on_device = db.execute(f"{query} LIMIT 1", [device, time_ms]).fetchone() or (NOBODY, False)
    return wearer, bool(on_device)


def _named_in(db: sqlite3.Connection, entry: StateEntry) -> int:
    if entry.wearer_name is not None:
        return wearer_number(db, entry.wearer_name)
    return _number_of_id(db, entry.wearer_id) if entry.wearer_id else NOBODY


def _number_of_id(db: sqlite3.Connection, digest: str) -> int:
    """Until the name is known it is empty, and the key starts with a space, as no name's does."""
    if found := db.execute("SELECT id FROM wearers WHERE digest = ?", [digest]).fetchone():
        return int(found[0])
    return db.execute("INSERT INTO wearers VALUES (NULL, ?, '', ?)", [f" {digest}", digest]).lastrowid or 0
