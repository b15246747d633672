"""The messages that may still have to be sent: the newest in memory, the rest on disk.

Whatever the disk does, this carries on. `losses` has the count, and `problems` the causes.
"""

import logging
import os
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from itertools import islice
from pathlib import Path

from stresswave.errors import InputError
from stresswave.mqtt import salvage
from stresswave.mqtt.losses import Losses
from stresswave.mqtt.queue_mark import Mark, read_mark, write_mark
from stresswave.mqtt.queue_rows import STATE, Entry
from stresswave.mqtt.spool import Damaged, Spool, boot_id, damaged_copy, rebuild

MEMORY_LIMIT = 5000
_log = logging.getLogger(__name__)


class Backlog:
    """At most `limit` entries; the oldest give way. They reach the disk only on `save`."""

    def __init__(self, path: Path, limit: int) -> None:
        self._path, self._limit = path, limit
        self._memory: deque[Entry] = deque()
        self._spool: Spool | None = None
        self._disk_problem: str | None = None
        self._damage: str | None = None
        self.losses = Losses(0)
        self.boots: dict[str, tuple[Entry, Entry]] = {}
        self.last_id = self.forgotten_id = self._saved_id = self._deleted_id = 0
        self._mark: Mark | None = None
        self.attach()

    @property
    def attached(self) -> bool:
        return self._spool is not None

    @property
    def problems(self) -> list[str]:
        return [problem for problem in (self._disk_problem, self._damage) if problem]

    @property
    def n_waiting(self) -> int:
        """How many have never been delivered."""
        return max(0, self.last_id - self.losses.done - self.losses.n_missing)

    @property
    def n_unsaved(self) -> int:
        return min(len(self._memory), self.n_waiting)

    @property
    def n_unmarked(self) -> int:
        """How many of those that wait the next run would know nothing of, if this one ended now."""
        marked_id = self._mark.last if self._spool and self._mark else 0
        return max(0, self.last_id - max(self.losses.done, marked_id))

    def attach(self) -> bool:
        """Try to use the file. If it can be, the entries in memory get new ids, after those in it."""
        mark = read_mark(self._path)
        try:
            try:
                spool, damaged = Spool(self._path), False
            except (Damaged, OSError) as error:
                if isinstance(error, OSError) and not self._claims_to_be_read_only(error):
                    raise
                (spool, mark), damaged = self._repair(mark), True
        except (Damaged, OSError, InputError) as error:
            self._disk_failed(error)
            return False
        first, last = (spool.spans[0].start, spool.spans[-1][-1]) if spool.spans else (1, 0)
        mark = mark or Mark(first - 1, last)
        waiting = [entry for entry in self._memory if entry.id > self.losses.done]
        self._spool, self.boots, self._disk_problem, self._mark = spool, spool.boots, None, None
        self.last_id = self._saved_id = max(last, mark.last)
        self.forgotten_id = self._deleted_id = min(first - 1, mark.done) if spool.spans else mark.done
        self.losses = Losses(mark.done, self.losses.total)
        self.losses.lose_all_but(spool.spans, self.last_id)
        if damaged:
            self._report_damage(self.losses.n_missing)
        elif self.losses.n_missing:
            self._damage = (
                f"{self.losses.n_missing} states were lost before this start: the queue was full, "
                "could not be written, or was cut short."
            )
            _log.warning("%s", self._damage)
        self._memory.clear()
        for entry in waiting:
            self.add(entry.born, entry.payload, entry.kind)
        self.write_mark(always=True)
        return True

    def add(self, born: float, payload: bytes, kind: str = STATE) -> None:
        self._memory.append(Entry(self.last_id + 1, born, payload, boot_id(), kind))
        self.last_id += 1
        if len(self._memory) > MEMORY_LIMIT and not self._disk_problem:
            self.save()
        if len(self._memory) > MEMORY_LIMIT or (self._disk_problem and len(self._memory) > self._limit):
            oldest = self._memory.popleft().id
            self.losses.lose(range(oldest, oldest + 1))

    def is_saved(self, entry_id: int) -> bool:
        return entry_id <= self._saved_id

    def save(self) -> None:
        if not self._memory:
            return
        if (too_old := self.last_id - self._limit) > self.forgotten_id:
            self.losses.lose(range(too_old + 1))
            self._forget(too_old)
        if self._on_disk(lambda spool: spool.add(self._memory, self.forgotten_id)):
            if self._disk_problem:
                _log.info("States are queued on disk again.")
            self._saved_id, self._deleted_id, self._disk_problem = self.last_id, self.forgotten_id, None
            self._memory.clear()
        self.write_mark(always=True)

    def after(self, entry_id: int, count: int) -> list[Entry]:
        """Up to `count` of the entries that follow `entry_id`."""
        entry_id = max(entry_id, self.forgotten_id)
        found: list[Entry] = []
        if self.is_saved(entry_id + 1) and not self._on_disk(
            lambda spool: found.extend(self._read(spool, entry_id, count))
        ):
            self._detach()
        skip = max(0, entry_id + 1 - self._memory[0].id) if self._memory else 0
        return found or list(islice(self._memory, skip, skip + count))

    def remove_through(self, entry_id: int) -> None:
        self._forget(entry_id)
        self.write_mark()
        if self._deleted_id < min(self.forgotten_id, self._saved_id) and self._on_disk(
            lambda spool: spool.add((), self.forgotten_id)
        ):
            self._deleted_id = self.forgotten_id

    def erase(self, text: bytes) -> bool:
        """Say whether the disk is rid of the entries that hold `text`. Those that waited count as lost."""

        def erase_from(spool: Spool) -> None:
            try:
                spool.erase(text)
            except OSError:
                self._detach()  # Rows may have gone, and only `attach` can tell which.
                raise
            self.losses.lose_all_but(spool.spans, self._saved_id)

        erased = self._on_disk(erase_from) or not os.path.exists(self._path)
        with suppress(OSError):
            damaged_copy(self._path).unlink()
        return erased and not os.path.exists(damaged_copy(self._path))

    def write_mark(self, *, always: bool = False) -> None:
        """A mark that says that nothing waits is left alone, so a working broker costs no write."""
        mark = Mark(self.losses.done, self.last_id)
        if (
            self._spool
            and mark != self._mark
            and (always or not self._mark or self._mark.done < self._mark.last)
        ):
            self._mark = (
                mark if always else Mark(mark.done, max(mark.done, self._mark.last if self._mark else 0))
            )
            write_mark(self._path, self._mark)

    def close(self) -> None:
        if not self.attached and self.n_waiting and not self.attach() and (mark := read_mark(self._path)):
            write_mark(self._path, Mark(mark.done, mark.last + self.n_waiting))
        self.save()
        self.write_mark()
        if self._spool is not None:
            self._spool.close()

    def _forget(self, entry_id: int) -> None:
        self.forgotten_id = max(self.forgotten_id, entry_id)
        while self._memory and self._memory[0].id <= entry_id:
            self._memory.popleft()

    def _read(self, spool: Spool, entry_id: int, count: int) -> list[Entry]:
        """A damaged page can hide rows without an error, so every id must be the one that is due."""
        entries = spool.after(entry_id, count)
        ids = [entry.id for entry in entries]
        for found in [*ids, *([self._saved_id + 1] if len(ids) < count else [])]:
            due = self.losses.next_after(max(entry_id, self.losses.done))
            if found <= entry_id or due < found or found > self._saved_id + 1:
                raise Damaged
            entry_id = found
        return entries

    def _on_disk(self, work: Callable[[Spool], None]) -> bool:
        """Do `work`, after a repair if need be, and say whether it was done."""
        if self._spool is None:
            return False
        try:
            work(self._spool)
        except OSError as error:
            self._disk_failed(error)
            return False
        except Damaged:
            self._spool.close()
            try:
                self._spool, _ = self._repair(Mark(self.losses.done, self._saved_id))
                n_before = self.losses.total
                self.losses.lose_all_but(self._spool.spans, self._saved_id)
                self._report_damage(self.losses.total - n_before)
                work(self._spool)
            except (Damaged, OSError) as error:
                self._disk_failed(error)
                self._detach()
                return False
        return True

    def _detach(self) -> None:
        """What the file holds is not lost: it waits until `attach` succeeds."""
        if self._spool is not None:
            self._spool.close()
            self._spool = None
            write_mark(self._path, Mark(self.losses.done, max(self.losses.done, self._saved_id)))
            self.forgotten_id = max(self.forgotten_id, self._saved_id)
            self.losses = self.losses.beyond(self._saved_id)

    def _claims_to_be_read_only(self, error: OSError) -> bool:
        """One wrong byte in the header makes SQLite treat a file so."""
        writable = all(os.access(path, os.W_OK) for path in (self._path, self._path.parent))
        return "readonly" in str(error) and writable

    def _repair(self, mark: Mark | None) -> tuple[Spool, Mark]:
        n_unreadable, n_read = (0, 0) if mark else salvage.unreadable_pages(self._path)
        done = mark.done if mark else 0
        rebuild(self._path, (entry for entry in salvage.surviving_entries(self._path) if entry.id > done))
        spool = Spool(self._path)
        if mark is None:
            # A queue of format 1 has no mark. What lay beyond its last whole row is estimated from its size.
            first, last = (spool.spans[0].start, spool.spans[-1][-1]) if spool.spans else (1, 0)
            n_left = sum(map(len, spool.spans))
            a_page = n_left / n_read if n_read else salvage.USUAL_ROWS_A_PAGE
            n_beyond = round(n_unreadable * a_page) - (last + 1 - first - n_left)
            mark = Mark(first - 1, last + (n_beyond if n_beyond > a_page / 2 else 0))
        return spool, mark

    def _report_damage(self, n_lost: int) -> None:
        self._damage = (
            f"The queue was damaged: {n_lost} states were lost and the rest recovered. "
            f"The old file is kept as {damaged_copy(self._path).name}; check the storage."
        )
        _log.warning("%s", self._damage)

    def _disk_failed(self, error: Exception) -> None:
        cause = error.strerror if isinstance(error, OSError) else "it is damaged"
        problem = f"States cannot be queued on disk: {cause}. Check the state folder's space and permissions."
        problem = str(error) if isinstance(error, InputError) else problem
        problem += f" The newest {min(MEMORY_LIMIT, self._limit)} wait in memory."
        if self._disk_problem is None:
            _log.warning("%s", problem)
        self._disk_problem = problem
