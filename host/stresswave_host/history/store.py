"""Adding to the history, and taking things out of it."""

import sqlite3
import time
from collections.abc import Collection, Sequence
from pathlib import Path

from stresswave.client import State
from stresswave.signal import WINDOW_S
from stresswave_host.history.database import FILE_NAME, QUARTER_MS, STATES, prepare, transaction
from stresswave_host.history.names import check_wearer_name, wearer_key
from stresswave_host.history.selection import Selection

_CLOCK_TRUSTED_S = 60.0
_OLDEST_BACKLOG_S = 366 * 86_400.0
_MAX_ID_LENGTH = 64
_MAX_RUNS = 20_000

_INSERT = """
INSERT OR IGNORE INTO states
SELECT id, :time_ms, :run, :seq,
    coalesce((
        SELECT wearer FROM wearings WHERE device = id AND since_ms <= :time_ms ORDER BY since_ms DESC LIMIT 1
    ), 0),
    :state, :span_ms, :p_stress, :p_window, :model, :simulated
FROM devices WHERE name = :device
"""


class History:
    """One thread adds; any thread may do the rest."""

    def __init__(self, data_dir: Path) -> None:
        self.path = data_dir / FILE_NAME
        self._hops: dict[tuple[str, str], tuple[int, float, float]] = {}
        prepare(self.path)

    def add(self, heard: Sequence[tuple[State, float]], simulated: Collection[str] = ()) -> None:
        """Each state comes with the `time.time()` of its arrival. `simulated` names devices."""
        rows = [
            {
                "device": state.device,
                "time_ms": round(1000 * moment_of(state, heard_at)),
                "run": state.run[:_MAX_ID_LENGTH],
                "seq": state.seq,
                "state": STATES.index(state.state),
                "span_ms": round(1000 * self._hop_s(state)),
                "p_stress": state.p_stress,
                "p_window": state.p_window,
                "model": state.model and state.model[:_MAX_ID_LENGTH],
                "simulated": state.device in simulated,
            }
            for state, heard_at in heard
        ]
        with transaction(self.path) as db:
            _add_devices(db, {state.device for state, _ in heard})
            db.executemany(_INSERT, rows)

    def set_wearer(self, device: str, name: str | None, since_s: float | None = None) -> None:
        """From now on, or from `since_s`, the device's states are this person's. None is nobody."""
        key = None if name is None else wearer_key(name)
        with transaction(self.path) as db:
            _add_devices(db, [device])
            if name is not None:
                db.execute(
                    "INSERT OR IGNORE INTO wearers VALUES (NULL, ?, ?)", (key, check_wearer_name(name))
                )
            db.execute(
                "INSERT OR REPLACE INTO wearings SELECT id, ?, "
                "coalesce((SELECT id FROM wearers WHERE key = ?), 0) FROM devices WHERE name = ?",
                (round(1000 * (time.time() if since_s is None else since_s)), key, device),
            )

    def worn_by(self) -> dict[str, str]:
        """Who wears each device now."""
        with transaction(self.path) as db:
            return dict(
                db.execute(
                    "SELECT devices.name, wearers.name FROM devices JOIN wearers ON wearers.id = "
                    "(SELECT wearer FROM wearings WHERE device = devices.id ORDER BY since_ms DESC LIMIT 1)"
                )
            )

    def devices(self) -> list[str]:
        """Those that have stored states."""
        query = "SELECT name FROM devices WHERE EXISTS (SELECT 1 FROM quarters WHERE device = id) ORDER BY 1"
        with transaction(self.path) as db:
            return [name for (name,) in db.execute(query)]

    def wearers(self) -> list[str]:
        with transaction(self.path) as db:
            return [name for (name,) in db.execute("SELECT name FROM wearers ORDER BY key")]

    def delete(self, selection: Selection) -> int:
        """Overwrite the states, and return their number. Times must be whole quarters of an hour."""
        condition, values = selection.where()
        with transaction(self.path) as db:
            count = db.execute(f"DELETE FROM states WHERE {condition}", values).rowcount
            db.execute(f"DELETE FROM quarters WHERE {condition}", values)
            if selection.wearer is not None and selection == Selection(wearer=selection.wearer):
                key = [wearer_key(selection.wearer)]
                db.execute(
                    "UPDATE wearings SET wearer = 0 WHERE wearer = (SELECT id FROM wearers WHERE key = ?)",
                    key,
                )
                db.execute("DELETE FROM wearers WHERE key = ?", key)
            db.commit()
            db.execute("PRAGMA wal_checkpoint(TRUNCATE)")
        return count

    def prune(self, keep_days: float) -> int:
        before_ms = round(1000 * (time.time() - keep_days * 86_400))
        return self.delete(Selection(end_ms=before_ms // QUARTER_MS * QUARTER_MS))

    def _hop_s(self, state: State) -> float:
        """Learnt from the states before this one, since messages do not carry it."""
        key = (state.device, state.run[:_MAX_ID_LENGTH])
        seq, t, hop_s = self._hops.pop(key, (state.seq, state.t, WINDOW_S))
        if seq != state.seq and 0 < (step_s := (state.t - t) / (state.seq - seq)) <= WINDOW_S + 1e-3:
            hop_s = step_s
        self._hops[key] = (state.seq, state.t, hop_s)
        if len(self._hops) > _MAX_RUNS:
            del self._hops[next(iter(self._hops))]
        return hop_s


def moment_of(state: State, heard_at: float) -> float:
    """When the state was decided. A Pi has no battery clock, so its stamp counts only if plausible."""
    stamp, age_s = state.time.timestamp(), state.message.get("age_s") if state.backlog else 0.0
    if isinstance(age_s, int | float) and 0 <= age_s <= _OLDEST_BACKLOG_S:
        return stamp if abs(heard_at - age_s - stamp) <= _CLOCK_TRUSTED_S else heard_at - age_s
    return stamp if 0 <= heard_at - stamp <= _OLDEST_BACKLOG_S else heard_at


def _add_devices(db: sqlite3.Connection, names: Collection[str]) -> None:
    db.executemany("INSERT OR IGNORE INTO devices VALUES (NULL, ?)", [(name,) for name in names])
