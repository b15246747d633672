"""Adding to the history, and taking things out of it."""

import sqlite3
import time
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from stresswave.client import Episode, State
from stresswave.control.wearers import wearer_id
from stresswave.errors import InputError
from stresswave_host.history import episodes, wearings
from stresswave_host.history.database import FILE_NAME, QUARTER_MS, DamagedHistory, prepare, transaction
from stresswave_host.history.entries import Entry, EntryMaker, StateEntry
from stresswave_host.history.rescue import Rescue, rescue
from stresswave_host.history.selection import Selection


class History:
    """One thread adds; any thread may do the rest.

    Unless `opened`, nothing is touched until `open`. `damaged` is set once any use has met damage.
    """

    def __init__(self, data_dir: Path, *, opened: bool = True) -> None:
        self.path, self.damaged = data_dir / FILE_NAME, False
        self.entries = EntryMaker(None)
        if opened:
            self.open()

    def open(self) -> None:
        """Create or upgrade the file, and take up what it knows of the devices' clocks."""
        with self._noting_damage(), suppress(OSError):
            if not self.path.stat().st_size:  # SQLite would take a file cut to nothing for a new one.
                raise DamagedHistory(self.path)
        self.prepare()
        with self.transaction() as db:
            if saved := db.execute("SELECT saved FROM clocks WHERE typeof(saved) = 'text'").fetchone():
                self.entries = EntryMaker(saved[0])

    def prepare(self) -> None:
        with self._noting_damage():
            prepare(self.path)

    def replace_damaged(self, keep_days: float) -> Rescue:
        rescued = rescue(self.path, keep_days)
        self.damaged = False
        with self.transaction() as db:
            # Those of the first format had no ids.
            unset = db.execute("SELECT id, name FROM wearers WHERE digest IS NULL AND name != ''").fetchall()
            for number, name in unset:
                try:
                    db.execute(
                        "UPDATE OR IGNORE wearers SET digest = ? WHERE id = ?", [wearer_id(name), number]
                    )
                except InputError:
                    db.execute("UPDATE wearers SET name = '' WHERE id = ?", [number])
        return rescued

    @contextmanager
    def transaction(self) -> Iterator[sqlite3.Connection]:
        with self._noting_damage(), transaction(self.path) as db:
            yield db

    @contextmanager
    def reading(self) -> Iterator[sqlite3.Connection]:
        """SQLite has no checksums, so damage can also show as a value that cannot be used."""
        with self.transaction() as db:
            try:
                yield db
            except InputError:
                raise
            except (LookupError, TypeError, ValueError, OverflowError):
                raise DamagedHistory(self.path) from None

    def add(self, heard: Sequence[tuple[State | Episode, float]], simulated: Collection[str] = ()) -> None:
        """Each event comes with the `time.time()` of its arrival. `simulated` names devices."""
        self.store([self.entries.entry(each, at, simulated=each.device in simulated) for each, at in heard])

    def store(self, entries: Sequence[Entry], *, with_clocks: bool = True) -> None:
        with self.transaction() as db:
            db.execute("BEGIN IMMEDIATE")
            devices = {name: wearings.device_number(db, name) for name in {each.device for each in entries}}
            for entry in entries:
                device = devices[entry.device]
                if (wearer := wearings.owner(db, device, entry)) == wearings.ERASED:
                    continue
                if isinstance(entry, StateEntry):
                    _add_state(db, device, wearer, entry)
                if entry.episode is not None:
                    episodes.add(db, device, wearer, entry)
            if with_clocks:
                db.execute("INSERT OR REPLACE INTO clocks VALUES (1, ?)", [self.entries.saved_clocks()])

    def set_wearer(
        self, device: str, name: str | None, since_s: float | None = None, *, on_device: bool = False
    ) -> None:
        """From now on, or from `since_s`, the device's states are this person's. None is nobody.

        `on_device` means that the device has been told, and names them in its states.
        """
        since_ms = round(1000 * (time.time() if since_s is None else since_s))
        with self.transaction() as db:
            db.execute("BEGIN IMMEDIATE")
            wearer = wearings.NOBODY if name is None else wearings.wearer_number(db, name)
            wearings.begin(
                db, wearings.device_number(db, device), since_ms, wearer, on_device=on_device and bool(name)
            )

    def worn_by(self) -> dict[str, str]:
        """Who wears each device now."""
        with self.reading() as db:
            rows = db.execute(
                "SELECT devices.name, wearers.name FROM devices JOIN wearers ON wearers.id = "
                "(SELECT wearer FROM wearings WHERE device = devices.id ORDER BY since_ms DESC LIMIT 1)"
            )
            return {device: str.strip(name) for device, name in rows if name}

    def devices(self) -> list[str]:
        """Those that have stored states."""
        query = "SELECT name FROM devices WHERE EXISTS (SELECT 1 FROM quarters WHERE device = id) ORDER BY 1"
        with self.reading() as db:
            return [str.strip(name) for (name,) in db.execute(query)]

    def wearers(self) -> list[str]:
        with self.reading() as db:
            rows = db.execute("SELECT name FROM wearers WHERE name != '' ORDER BY key")
            return [str.strip(name) for (name,) in rows]

    def episodes(self, selection: Selection, limit: int = -1) -> list[episodes.StoredEpisode]:
        with self.reading() as db:
            return episodes.find(db, selection, limit)

    def set_note(self, episode: int, text: str) -> str:
        note = episodes.check_note(text)
        with self.transaction() as db:
            if not db.execute("UPDATE episodes SET note = ? WHERE id = ?", [note, episode]).rowcount:
                raise InputError("That episode is no longer stored. Reload the page.")
        return note

    def delete(self, selection: Selection) -> int:
        """Overwrite states and episodes, and count the states. Times must be whole quarters of an hour."""
        condition, values = selection.where()
        with self.transaction() as db:
            db.execute("BEGIN IMMEDIATE")
            if selection.wearer is not None:
                wearings.claim_id(db, selection.wearer)
            count = db.execute(f"DELETE FROM states WHERE {condition}", values).rowcount
            for table in ("quarters", "episodes"):
                db.execute(f"DELETE FROM {table} WHERE {condition}", values)
            if selection.wearer is not None and selection == Selection(wearer=selection.wearer):
                wearings.erase(db, selection.wearer, round(1000 * time.time()))
            db.commit()
            db.execute("PRAGMA wal_checkpoint(TRUNCATE)")
        return count

    def prune(self, keep_days: float) -> int:
        before_ms = round(1000 * (time.time() - keep_days * 86_400))
        return self.delete(Selection(end_ms=before_ms // QUARTER_MS * QUARTER_MS))

    @contextmanager
    def _noting_damage(self) -> Iterator[None]:
        try:
            yield
        except DamagedHistory:
            self.damaged = True
            raise


def _add_state(db: sqlite3.Connection, device: int, wearer: int, entry: StateEntry) -> None:
    key = (device, entry.time_ms, entry.run, entry.seq)
    values = (
        wearer,
        entry.state,
        entry.span_ms,
        entry.p_stress,
        entry.p_window,
        entry.model,
        entry.simulated,
    )
    db.execute(f"INSERT OR IGNORE INTO states VALUES ({', '.join('?' * 11)})", (*key, *values))
