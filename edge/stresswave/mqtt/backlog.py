"""The states that may still have to be sent: the newest in memory, the rest on disk."""

import logging
import sqlite3
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import islice

from stresswave.mqtt.spool import MEMORY_LIMIT, Entry, Spool

_log = logging.getLogger(__name__)


class Backlog:
    """Entries with consecutive ids. They reach the disk only on `save`, and a failing disk is survived."""

    def __init__(self, spool: Spool) -> None:
        self._spool = spool
        self._memory: deque[Entry] = deque()
        self._disk_failing = False
        self.last_id = spool.last_id

    @property
    def first_id(self) -> int:
        """The id of the oldest entry, or the next id if there is none."""
        if self._spool:
            return self._spool.first_id
        return self._memory[0].id if self._memory else self.last_id + 1

    def add(self, born: float, payload: bytes) -> None:
        self.last_id += 1
        self._memory.append(Entry(self.last_id, born, payload))
        if len(self._memory) > MEMORY_LIMIT:
            if not self._disk_failing:
                self.save()
            if self._memory:
                self._memory.popleft()

    def is_saved(self, entry_id: int) -> bool:
        return entry_id <= self._spool.last_id

    def save(self) -> None:
        if self._memory:
            with self._surviving_the_disk():
                self._spool.add(self._memory)
                self._memory.clear()
                self._disk_failing = False

    def after(self, entry_id: int, count: int) -> list[Entry]:
        """Up to `count` of the entries that follow `entry_id`."""
        if self.is_saved(entry_id + 1):
            with self._surviving_the_disk():
                return self._spool.after(entry_id, count)
        skip = max(0, entry_id + 1 - self._memory[0].id) if self._memory else 0
        return list(islice(self._memory, skip, skip + count))

    def remove_through(self, entry_id: int) -> None:
        while self._memory and self._memory[0].id <= entry_id:
            self._memory.popleft()
        with self._surviving_the_disk():
            self._spool.remove_through(entry_id)

    def close(self) -> None:
        self.save()
        self._spool.close()

    @contextmanager
    def _surviving_the_disk(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.OperationalError as error:
            if not self._disk_failing:
                _log.warning(
                    "Cannot queue states on disk: %s. The newest %d wait in memory; free some space.",
                    error,
                    MEMORY_LIMIT,
                )
            self._disk_failing = True
        except sqlite3.DatabaseError:
            with suppress(OSError, sqlite3.Error):
                self._spool.start_afresh()
