"""Takes the broker's events to the live board, the sittings and the history."""

import logging
import threading
import time
from collections import deque
from collections.abc import Callable
from typing import Self

from stresswave.client import Broker, Client, Event, State
from stresswave.errors import StresswaveError
from stresswave_host.dashboard.live import LiveDevices
from stresswave_host.history.store import History

_WRITE_EVERY_S = 0.5
_PRUNE_EVERY_S = 3600.0
_MAX_UNWRITTEN = 100_000
_log = logging.getLogger(__name__)


class Feed:
    """The history is written on a thread of its own, so a slow disk never makes the live view late."""

    def __init__(
        self,
        broker: Broker,
        board: LiveDevices,
        history: History,
        keep_days: float,
        observe: Callable[[Event], None],
    ) -> None:
        self.history_problem: str | None = None
        self.client = Client(broker, telemetry=True, wait_for_broker=True)
        self._board, self._history, self._keep_days, self._observe = board, history, keep_days, observe
        self._unwritten: deque[tuple[State, float]] = deque()
        self._n_unkept = 0
        self._closing = threading.Event()
        self._threads = [threading.Thread(target=work, daemon=True) for work in (self._listen, self._write)]

    @property
    def dropped(self) -> int:
        """Messages that came faster than they could be taken or stored."""
        return self.client.dropped + self._n_unkept

    def __enter__(self) -> Self:
        self.client.__enter__()
        for thread in self._threads:
            thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.client.close()
        self._threads[0].join()
        self._closing.set()
        self._threads[1].join()

    def _listen(self) -> None:
        for event in self.client:
            if not self._board.take(event):
                continue
            self._observe(event)
            if isinstance(event, State):
                if len(self._unwritten) < _MAX_UNWRITTEN:
                    self._unwritten.append((event, time.time()))
                else:
                    self._n_unkept += 1

    def _write(self) -> None:
        prune_at, closing = time.monotonic(), False
        while not closing:
            closing = self._closing.wait(_WRITE_EVERY_S)
            try:
                self._flush()
                if time.monotonic() >= prune_at:
                    prune_at = time.monotonic() + _PRUNE_EVERY_S
                    self._history.prune(self._keep_days)
            except StresswaveError as error:
                if self.history_problem is None:
                    _log.warning("The history is not being saved. %s", error)
                self.history_problem = str(error)

    def _flush(self) -> None:
        heard = [self._unwritten.popleft() for _ in range(len(self._unwritten))]
        if not heard:
            return
        healths = map(self._board.health, {state.device for state, _ in heard})
        try:
            self._history.add(heard, {health.device for health in healths if health and health.simulated})
        except StresswaveError:
            self._unwritten.extendleft(reversed(heard))
            raise
        self.history_problem = None
