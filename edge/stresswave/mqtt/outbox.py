"""Delivery of states and events: in order, at least once, and marked when they are late.

A state stays in the backlog for a while after the broker has confirmed it, because a broker that is killed
loses what it had confirmed but not yet passed on. While the broker answers, nothing is written to disk.

What has been written to a socket cannot be marked any more. So each state waits for the answer to a ping:
if the broker or the link has stalled, it waits here, and leaves with its true age.
"""

import logging
import math
import queue
import threading
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path

from stresswave.choices import QUEUE_LIMIT
from stresswave.mqtt import late
from stresswave.mqtt.backlog import Backlog
from stresswave.mqtt.limits import NOT_AUTHORIZED, TOO_LARGE, explain_refusal
from stresswave.mqtt.queue_rows import EVENT, STATE, Entry
from stresswave.mqtt.session import FIRST_FAILURE_CODE, NO_SUBSCRIBERS, Message, Session
from stresswave.mqtt.spool import uptime
from stresswave.mqtt.topics import topic
from stresswave.mqtt.unconfirmed import Unconfirmed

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
_ATTACH_EVERY_S = 120.0
_ERASE_S = 120.0
_BACKLOG_PER_S = 1000
_INBOX_LIMIT = 20_000
_log = logging.getLogger(__name__)


class Outbox:
    """Sends one device's states from its own thread. `put` never waits for the network or the disk."""

    def __init__(self, device: str, path: Path, limit: int = QUEUE_LIMIT) -> None:
        self._device = device
        self._started = self._attach_tried_at = uptime()
        self._backlog = Backlog(path, limit)
        self._unconfirmed = Unconfirmed(path)
        self._inbox: queue.SimpleQueue[Callable[[], None]] = queue.SimpleQueue()
        self._session: Session | None = None
        self._offline = self._pinging = False
        self._sent_id = self._confirmed_id = self._cleared_id = self._backlog.forgotten_id
        self._in_flight: dict[int, bool] = {}
        self._confirmations: deque[tuple[float, int]] = deque()
        self._round = 0
        self._progress_at = uptime()
        self._resume_at = self._audience_by = 0.0
        self._give_up_at: float | None = None
        self._n_added = self._n_rejected = self._n_overflowed = 0
        self._refused: str | None = None
        self._rejected: dict[str, str] = {}
        self._thread = threading.Thread(target=self._work, name="outbox", daemon=True)
        self._thread.start()

    @property
    def depth(self) -> int:
        """How many states the broker has yet to confirm."""
        return self._backlog.n_waiting

    @property
    def n_unsaved(self) -> int:
        """How many of those are in memory only."""
        return self._backlog.n_unsaved

    @property
    def dropped(self) -> int:
        """How many were lost in this run, or in earlier ones that never reached the broker to say so."""
        return self._backlog.losses.total + self._n_rejected + self._n_overflowed + self._unconfirmed.n_killed

    @property
    def problems(self) -> list[str]:
        others = filter(None, [self._refused, self._unconfirmed.problem])
        return [*self._backlog.problems, *others, *self._rejected.values()]

    def put(self, payload: bytes, kind: str = STATE) -> None:
        if self._inbox.qsize() < _INBOX_LIMIT:
            self._unconfirmed.add()
            self._inbox.put(partial(self._add, uptime(), payload, kind))
        else:
            self._n_overflowed += 1

    def erase(self, text: bytes) -> None:
        """Take the messages that hold `text` off the disk, for good. It waits, and raises OSError."""
        done: queue.SimpleQueue[bool] = queue.SimpleQueue()
        self._inbox.put(lambda: done.put(self._backlog.erase(text)))
        with suppress(queue.Empty):
            if done.get(timeout=_ERASE_S):
                return
        raise OSError(0, "its queue of states could not be cleared")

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
            self._attach_if_due()
            if self._offline or self._stalled():
                self._backlog.save()
            self._send()
            self._unconfirmed.update(self._n_added, self._backlog.n_unmarked)
        if self._session is not None:
            self._backlog.remove_through(self._confirmed_id)
        self._backlog.close()
        self._unconfirmed.update(self._n_added, 0)

    def _take_events(self) -> None:
        pause_s = self._resume_at - uptime()
        busy = self._give_up_at is not None or self._in_flight or self._pinging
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
        return self._session is not None and self._is_idle() and self._inbox.empty()

    def _is_idle(self) -> bool:
        return not self._in_flight and self._sent_id >= self._backlog.last_id

    def _stalled(self) -> bool:
        """A link can die silently, long before the keep-alive notices."""
        return bool(self._refused) or (self.depth > 0 and uptime() - self._progress_at > LATE_S)

    def _attach_if_due(self) -> None:
        if not self._backlog.attached and uptime() - self._attach_tried_at > _ATTACH_EVERY_S:
            self._attach_tried_at = uptime()
            if self._backlog.attach():
                _log.info("States are queued on disk again.")
                self._begin_again()

    def _add(self, born: float, payload: bytes, kind: str) -> None:
        if self.depth == 0:
            self._progress_at = born
        self._backlog.add(born, payload, kind)
        self._n_added += 1

    def _set_deadline(self, give_up_at: float) -> None:
        self._give_up_at = give_up_at
        self._audience_by = 0.0

    def _use(self, session: Session | None) -> None:
        self._session, self._offline, self._refused = session, session is None, None
        self._begin_again()
        if session is not None and self._backlog.is_saved(self._backlog.forgotten_id + 1):
            self._resume_at = uptime() + SETTLE_S
            self._audience_by = uptime() + AUDIENCE_S if self._give_up_at is None else 0.0

    def _begin_again(self) -> None:
        self._confirmations.clear()
        self._confirmed_id = self._backlog.forgotten_id
        self._rewind(0.0)

    def _rewind(self, pause_s: float) -> None:
        self._round += 1
        self._in_flight.clear()
        self._sent_id = self._cleared_id = self._confirmed_id
        self._pinging = False
        self._resume_at = uptime() + pause_s

    def _room(self, session: Session) -> int:
        """One state at a time, until somebody is known to receive them."""
        window = 1 if self._refused or uptime() < self._audience_by else session.limits.in_flight
        return window - len(self._in_flight)

    def _can_send(self) -> bool:
        if self._session is None or self._pinging or self._sent_id >= self._backlog.last_id:
            return False
        return self._room(self._session) > 0 and uptime() >= self._resume_at

    def _send(self) -> None:
        if (session := self._session) is None or not self._can_send():
            return
        if self._sent_id >= self._cleared_id:
            self._pinging = True
            session.ping(partial(self._hear, self._round, self._clear))
            return
        entries = self._backlog.after(self._sent_id, self._room(session))
        for entry in entries:
            self._in_flight[entry.id] = False
            session.publish(
                self._message(entry), partial(self._hear, self._round, partial(self._answered, entry))
            )
        self._sent_id = entries[-1].id if entries else self._backlog.last_id
        if self._backlog.is_saved(self._sent_id):
            # Brokers drop what a subscriber cannot take in time, so days of backlog must not come at once.
            self._resume_at = uptime() + len(entries) / _BACKLOG_PER_S
        if self._is_idle():
            self._backlog.losses.write_off()

    def _message(self, entry: Entry) -> Message:
        age_s = late.age_of(entry)
        if age_s is not None and age_s <= LATE_S and not self._backlog.is_saved(entry.id):
            return Message(topic(self._device, entry.kind), entry.payload)
        stale = entry.kind == STATE and (age_s is None or age_s > STALE_S)
        payload = late.marked(entry, self._backlog.boots, self._started)
        return Message(topic(self._device, "backlog" if stale else entry.kind), payload)

    def _hear(self, sent_in_round: int, handle: Callable[[int], None], code: int) -> None:
        self._inbox.put(lambda: handle(code) if sent_in_round == self._round else None)

    def _clear(self, _code: int) -> None:
        self._pinging, self._cleared_id = False, self._backlog.last_id

    def _answered(self, entry: Entry, code: int) -> None:
        # An access list from before there were events refuses only those. They must not hold up the states.
        events_only = entry.kind == EVENT and self._session is not None and self._session.has_accepted
        if code == TOO_LARGE or (code == NOT_AUTHORIZED and events_only):
            self._reject(entry, code)
        elif code >= FIRST_FAILURE_CODE:
            problem = explain_refusal(code, topic(self._device, "#"))
            if not self._refused:
                _log.warning("%s States are queued.", problem)
            self._refused = problem
            self._rewind(LATE_S)
        elif code == NO_SUBSCRIBERS and uptime() < self._audience_by and entry.kind == STATE:
            self._rewind(0.5)
        else:
            self._refused = None
            self._rejected = {kind: text for kind, text in self._rejected.items() if kind != entry.kind}
            if entry.kind == STATE:
                self._audience_by = 0.0
            self._unconfirmed.reported = True
            self._confirm(entry.id)

    def _reject(self, entry: Entry, code: int) -> None:
        problem = f"{explain_refusal(code, topic(self._device, entry.kind))} Until then they are lost."
        if entry.kind not in self._rejected:
            _log.warning("%s", problem)
        self._rejected = self._rejected | {entry.kind: problem}
        self._n_rejected += entry.id > self._backlog.losses.done
        self._confirm(entry.id)

    def _confirm(self, entry_id: int) -> None:
        self._in_flight[entry_id], self._progress_at = True, uptime()
        for oldest, answered in list(self._in_flight.items()):
            if not answered:
                break
            del self._in_flight[oldest]
            self._confirmed_id = oldest
            self._confirmations.append((uptime(), oldest))
            self._backlog.losses.deliver(oldest)

    def _forget_confirmed(self) -> None:
        """Age counts from the latest confirmation, since a dead link can take longer to notice."""
        kept, through = self._confirmations, 0
        while kept and (len(kept) > _KEEP_COUNT or kept[-1][0] - kept[0][0] > _KEEP_S):
            through = kept.popleft()[1]
        self._backlog.remove_through(through)
