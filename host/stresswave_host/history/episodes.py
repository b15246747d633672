"""Stored episodes of lasting stress, and the wearer's note on each."""

import sqlite3
import unicodedata
from dataclasses import dataclass, replace

from stresswave.errors import InputError
from stresswave_host.history.entries import Entry, EpisodeEntry
from stresswave_host.history.selection import Selection

MAX_NOTE_LENGTH = 500

_LONGEST_S = 31 * 86_400


@dataclass(frozen=True)
class StoredEpisode:
    """`reason` says why it ended. It is None if no end was heard: then `seconds` run to its latest state."""

    id: int
    device: str
    wearer: str | None
    start_ms: int
    seconds: float
    reason: str | None
    p_mean: float | None
    note: str
    simulated: bool


def add(db: sqlite3.Connection, device: int, wearer: int, entry: Entry) -> None:
    """An episode's states count too, so that it is stored even if its beginning or its end is never heard."""
    announced = entry if isinstance(entry, EpisodeEntry) else None
    start_t = announced.start_t if announced else entry.t
    values = {
        "device": device,
        "wearer": wearer,
        "run": entry.run,
        "number": entry.episode,
        "time_ms": max(0, entry.time_ms - _ms(entry.t - start_t)),
        "start_t": start_t,
        "t": entry.t,
        "span_ms": _ms(announced.duration_s) if announced else 0,
        "reason": announced and announced.reason,
        "p_mean": announced and announced.p_mean,
        "simulated": entry.simulated,
    }
    db.execute(
        "INSERT OR IGNORE INTO episodes VALUES "
        "(NULL, :device, :run, :number, :wearer, :time_ms, :start_t, :span_ms, NULL, NULL, :simulated, '')",
        values,
    )
    if announced:
        change = (
            "time_ms = iif(:start_t < start_t, :time_ms, time_ms), start_t = min(start_t, :start_t), "
            "span_ms = iif(:reason IS NULL, max(span_ms, :span_ms), :span_ms), "
            "reason = :reason, p_mean = :p_mean"
        )
    else:
        change = f"span_ms = max(span_ms, CAST(1000 * min(:t - start_t, {_LONGEST_S}) AS INTEGER))"
    which = "device = :device AND run = :run AND number = :number AND reason IS NULL"
    db.execute(f"UPDATE episodes SET {change} WHERE {which}", values)


def find(db: sqlite3.Connection, selection: Selection, limit: int) -> list[StoredEpisode]:
    """The latest `limit` that began within `selection`, oldest first."""
    condition, values = selection.where()
    rows = db.execute(
        "SELECT id, (SELECT name FROM devices WHERE id = device), "
        "(SELECT nullif(name, '') FROM wearers WHERE id = wearer), time_ms, span_ms / 1000.0, "
        f"reason, p_mean, note, simulated FROM episodes WHERE {condition} ORDER BY time_ms DESC LIMIT ?",
        [*values, limit],
    ).fetchall()
    return [replace(StoredEpisode(*row), simulated=bool(row[-1])) for row in reversed(rows)]


def check_note(text: str) -> str:
    note = " ".join(text.split())
    if len(note) > MAX_NOTE_LENGTH or any(unicodedata.category(c) in ("Cc", "Cs") for c in note):
        raise InputError(f"A note must be text of at most {MAX_NOTE_LENGTH} characters. Shorten it.")
    return note


def _ms(seconds: float) -> int:
    return round(1000 * min(max(seconds, 0), _LONGEST_S))
