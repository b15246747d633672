"""Delivery of states: in order, at least once, and marked when they are late.

A state stays in the backlog for a while after the broker has confirmed it, because a broker that is killed
loses what it had confirmed but not yet passed on. While the broker answers, nothing is written to disk.
"""

import logging
import math
import queue
import threading
from collections import deque
from collections.abc import Callable
from functools import partial
from pathlib import Path

from stresswave.mqtt import payloads
from stresswave.mqtt.backlog import Backlog
from stresswave.mqtt.session import FIRST_FAILURE_CODE, NO_SUBSCRIBERS, Message, Session
from stresswave.mqtt.spool import Entry, Spool, uptime
from stresswave.mqtt.topics import topic

DEFAULT_LIMIT = 200_000
LATE_S = 5.0
"""A state that is sent later than this, or from disk, is marked as backlog."""
STALE_S = 300.0
"""An older state goes to `backlog`, where even a subscriber that ignores the mark cannot take it for news."""
SETTLE_S = 2.0
"""After an outage, the head start that subscribers get to reconnect."""
AUDIENCE_S = 30.0
"""How long the backlog is held while an MQTT 5 broker says that nobody is subscribed."""

_KEEP_S = 10.0
_KEEP_COUNT = 1000
_IN_FLIGHT = 20
_BACKLOG_PER_S = 1000
_INBOX_LIMIT = 20_000
_log = logging.getLogger(__name__)


class Outbox:
    """Sends one device's states from its own thread. `put` never waits for the network or the disk."""

    def __init__(self, device: str, path: Path, limit: int = DEFAULT_LIMIT) -> None:
        self._device = device
        self._backlog = Backlog(Spool(path, limit))
        self._inbox: queue.SimpleQueue[Callable[[], None]] = queue.SimpleQueue()
        self._session: Session | None = None
        self._offline = False
        self._sent_id = self._confirmed_id = self._accounted_id = self._backlog.first_id - 1
        self._in_flight: dict[int, bool] = {}
        self._confirmations: deque[tuple[float, int]] = deque()
        self._round = 0
        self._progress_at = uptime()
        self._resume_at = self._audience_by = 0.0
        self._give_up_at: float | None = None
        self._skipped = self._overflowed = 0
        self._refused = False
        self._thread = threading.Thread(target=self._work, name="outbox", daemon=True)
        self._thread.start()

    @property
    def depth(self) -> int:
        """How many states the broker has yet to confirm."""
        return self._backlog.last_id - max(self._confirmed_id, self._backlog.first_id - 1)

    @property
    def dropped(self) -> int:
        """How many states were given up, in this run, because the queue was full."""
        return self._skipped + self._overflowed + max(0, self._backlog.first_id - 1 - self._accounted_id)

    def put(self, payload: bytes) -> None:
        if self._inbox.qsize() < _INBOX_LIMIT:
            self._inbox.put(partial(self._add, uptime(), payload))
        else:
            self._overflowed += 1

    def connected(self, session: Session) -> None:
        self._inbox.put(partial(self._use, session))

    def disconnected(self) -> None:
        self._inbox.put(partial(self._use, None))

    def finish(self, within_s: float = math.inf) -> None:
        """Begin to stop: send what the broker will take in that time, and leave the rest on disk."""
        self._inbox.put(partial(self._set_deadline, uptime() + within_s))

    def join(self, timeout_s: float | None = None) -> bool:
        """Wait for `finish` to take effect, and say whether it has."""
        self._thread.join(timeout_s)
        return not self._thread.is_alive()

    def _work(self) -> None:
        while not self._done():
            self._take_events()
            self._forget_confirmed()
            if self._offline or self._stalled():
                self._backlog.save()
            self._send()
        if self._session is not None:
            self._backlog.remove_through(self._confirmed_id)
        self._backlog.close()

    def _take_events(self) -> None:
        pause_s = self._resume_at - uptime()
        busy = self._give_up_at is not None or self._in_flight
        timeout_s = pause_s if pause_s > 0 else 0.5 if busy else LATE_S
        try:
            self._inbox.get(timeout=timeout_s if not self._can_send() else 0)()
        except queue.Empty:
            return
        for _ in range(self._inbox.qsize()):
            self._inbox.get_nowait()()

    def _done(self) -> bool:
        if self._give_up_at is None:
            return False
        if uptime() >= self._give_up_at or self._offline or self._refused:
            return True
        # With no session yet, the first attempt to connect is still under way, and will end.
        return self._session is not None and self.depth == 0

    def _stalled(self) -> bool:
        """A link can die silently, long before the keep-alive notices."""
        return self._refused or (self.depth > 0 and uptime() - self._progress_at > LATE_S)

    def _add(self, born: float, payload: bytes) -> None:
        if self.depth == 0:
            self._progress_at = born
        self._backlog.add(born, payload)

    def _set_deadline(self, give_up_at: float) -> None:
        self._give_up_at = give_up_at
        self._audience_by = 0.0

    def _use(self, session: Session | None) -> None:
        self._session, self._offline, self._refused = session, session is None, False
        self._confirmations.clear()
        self._confirmed_id = self._backlog.first_id - 1
        self._rewind(0.0)
        if session is not None and self._backlog.is_saved(self._backlog.first_id):
            self._resume_at = uptime() + SETTLE_S
            self._audience_by = uptime() + AUDIENCE_S if self._give_up_at is None else 0.0

    def _rewind(self, pause_s: float) -> None:
        self._round += 1
        self._in_flight.clear()
        self._sent_id = self._confirmed_id
        self._resume_at = uptime() + pause_s

    def _room(self) -> int:
        """One state at a time tests the water, until somebody is known to receive them."""
        window = 1 if self._refused or uptime() < self._audience_by else _IN_FLIGHT
        return window - len(self._in_flight)

    def _can_send(self) -> bool:
        waiting = self._sent_id < self._backlog.last_id
        return waiting and self._session is not None and self._room() > 0 and uptime() >= self._resume_at

    def _send(self) -> None:
        if self._session is None or not self._can_send():
            return
        entries = self._backlog.after(self._sent_id, self._room())
        if not entries:
            self._sent_id = self._confirmed_id = self._backlog.last_id
            return
        for entry in entries:
            self._in_flight[entry.id] = False
            self._session.publish(self._message(entry), partial(self._hear, self._round, entry.id))
        self._sent_id = entries[-1].id
        if self._backlog.is_saved(self._sent_id):
            # Brokers drop what a subscriber cannot take in time, so days of backlog must not come at once.
            self._resume_at = uptime() + len(entries) / _BACKLOG_PER_S

    def _message(self, entry: Entry) -> Message:
        age_s = None if entry.born is None else max(0.0, round(uptime() - entry.born, 1))
        if age_s is not None and age_s <= LATE_S and not self._backlog.is_saved(entry.id):
            return Message(topic(self._device, "state"), entry.payload)
        state = (payloads.decode(entry.payload) or {}) | {"backlog": True, "age_s": age_s}
        kind = "state" if age_s is not None and age_s <= STALE_S else "backlog"
        return Message(topic(self._device, kind), payloads.encode(state))

    def _hear(self, sent_in_round: int, entry_id: int, code: int) -> None:
        self._inbox.put(partial(self._answered, sent_in_round, entry_id, code))

    def _answered(self, sent_in_round: int, entry_id: int, code: int) -> None:
        if sent_in_round != self._round:
            return
        if code >= FIRST_FAILURE_CODE:
            if not self._refused:
                _log.warning(
                    "The broker refuses states (code %#x); they are queued. Its access list must let "
                    "this user write to %s.",
                    code,
                    topic(self._device, "#"),
                )
            self._refused = True
            self._rewind(LATE_S)
        elif code == NO_SUBSCRIBERS and uptime() < self._audience_by:
            self._rewind(0.5)
        else:
            self._refused, self._audience_by, self._progress_at = False, 0.0, uptime()
            self._confirm(entry_id)

    def _confirm(self, entry_id: int) -> None:
        self._in_flight[entry_id] = True
        for oldest, answered in list(self._in_flight.items()):
            if not answered:
                break
            del self._in_flight[oldest]
            self._confirmed_id = oldest
            self._confirmations.append((uptime(), oldest))
            if oldest > self._accounted_id:
                self._skipped += oldest - self._accounted_id - 1
                self._accounted_id = oldest

    def _forget_confirmed(self) -> None:
        kept, through = self._confirmations, 0
        while kept and (len(kept) > _KEEP_COUNT or uptime() - kept[0][0] > _KEEP_S):
            through = kept.popleft()[1]
        if through:
            self._backlog.remove_through(through)
