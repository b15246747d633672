"""Takes the broker's events to the live devices, the sittings and the history."""

import logging
import threading
import time
from collections import deque
from collections.abc import Callable
from typing import Self

from stresswave.client import Client, Episode, Event, State
from stresswave.errors import InputError, StresswaveError
from stresswave_host.dashboard.live import LiveDevices
from stresswave_host.history.entries import Entry
from stresswave_host.history.rescue import Rescue
from stresswave_host.history.store import History

_WRITE_EVERY_S = 0.25
_CLOCKS_EVERY_S = 5.0
_PRUNE_EVERY_S = 3600.0
_RESCUE_EVERY_S = 60.0
_MAX_UNWRITTEN = 100_000
_log = logging.getLogger(__name__)


class Feed:
    """The history is written on a thread of its own, so a slow or broken disk never stops the live view."""

    def __init__(
        self,
        client: Client,
        board: LiveDevices,
        history: History,
        keep_days: float,
        observe: Callable[[Event], None],
    ) -> None:
        self.client = client
        self.history_problem: str | None = None
        self.rescue: Rescue | None = None
        self._board, self._history, self._keep_days, self._observe = board, history, keep_days, observe
        self._unwritten: deque[Entry] = deque()
        self._n_unkept = 0
        self._due = dict.fromkeys(("clocks", "prune", "rescue"), time.monotonic())
        self._closing, self._arrived = threading.Event(), threading.Event()
        self._threads = [threading.Thread(target=work, daemon=True) for work in (self._listen, self._write)]

    @property
    def dropped(self) -> int:
        """Messages that came faster than they could be taken or stored."""
        return self.client.dropped + self._n_unkept

    def __enter__(self) -> Self:
        try:
            self._history.open()
        except StresswaveError as error:
            if isinstance(error, InputError) and not self._history.damaged:
                raise
            self._fail(error)
        self.client.__enter__()
        for thread in self._threads:
            thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.client.close()
        self._threads[0].join()
        self._closing.set()
        self._threads[1].join()
        if self._unwritten:
            _log.warning("%d states could not be saved, and are lost.", len(self._unwritten))

    def _listen(self) -> None:
        for event in self.client:
            if self._board.take(event):
                self._observe(event)
                if isinstance(event, State | Episode):
                    self._keep(event)

    def _keep(self, event: State | Episode) -> None:
        health = self._board.health(event.device)
        entry = self._history.entries.entry(event, time.time(), health)
        # After a long absence the broker has more than fits here, and holds the rest while we wait.
        while len(self._unwritten) >= _MAX_UNWRITTEN and self.history_problem is None:
            time.sleep(_WRITE_EVERY_S)
        if len(self._unwritten) < _MAX_UNWRITTEN:
            self._unwritten.append(entry)
            self._arrived.set()
        else:
            self._n_unkept += 1

    def _write(self) -> None:
        """A kill loses what waits here, so only a stream of states is gathered into batches."""
        closing = busy = False
        while not closing:
            if not self._closing.wait(_WRITE_EVERY_S if busy else 0):
                busy = self._arrived.wait(_WRITE_EVERY_S)
            self._arrived.clear()
            closing = self._closing.is_set()
            try:
                self._mend()
                self._flush(with_clocks=closing)
                if self._is_due("prune", _PRUNE_EVERY_S):
                    self._history.prune(self._keep_days)
            except (StresswaveError, OSError) as error:
                self._fail(error)

    def _mend(self) -> None:
        if self._history.damaged and self._is_due("rescue", _RESCUE_EVERY_S):
            self.history_problem = "It is damaged, and what can be read is being copied to a new file."
            self.rescue = self._history.replace_damaged(self._keep_days)
            self.history_problem = None
            _log.warning("The history was damaged. It is kept as %s.", self.rescue.kept_at)
        elif self.history_problem and not self._history.damaged:
            self._history.prepare()

    def _flush(self, *, with_clocks: bool) -> None:
        entries = [self._unwritten.popleft() for _ in range(len(self._unwritten))]
        if entries or with_clocks or self.history_problem:
            try:
                self._history.store(
                    entries, with_clocks=with_clocks or self._is_due("clocks", _CLOCKS_EVERY_S)
                )
            except StresswaveError:
                self._unwritten.extendleft(reversed(entries))
                raise
            self.history_problem = None

    def _is_due(self, task: str, every_s: float) -> bool:
        if due := time.monotonic() >= self._due[task]:
            self._due[task] = time.monotonic() + every_s
        return due

    def _fail(self, error: Exception) -> None:
        if self.history_problem is None:
            _log.warning("The history is not being saved. %s", error)
        self.history_problem = str(error)
