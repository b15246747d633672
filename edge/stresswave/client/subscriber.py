"""The subscriber itself."""

import queue
import secrets
import threading
import time
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple, Self

from stresswave.client.events import BrokerLink, Episode, Event, Health, State
from stresswave.client.parsing import is_too_large, parse
from stresswave.client.sequence import SequenceTracker
from stresswave.errors import InputError
from stresswave.mqtt import saved, topics
from stresswave.mqtt.broker import Broker
from stresswave.mqtt.connection import Connection
from stresswave.mqtt.session import Identity, Message
from stresswave.mqtt.spool import uptime

MAX_WAITING = 50_000
MAX_WAITING_BYTES = 16 * 2**20

_NEVER_RETAINED = ("state", "backlog", "event")


class _Arrival(NamedTuple):
    device: str
    kind: str
    payload: bytes
    held_s: float | None
    at: float


class Client:
    """Events from the named `devices`, or from all. Use it in a `with` block, from one thread.

    With no `broker`, it uses the connection that `stresswave start` or `stresswave join` saved.
    It reconnects by itself. Entering raises StresswaveError if the broker cannot be reached, unless
    `wait_for_broker` is set. With a `session` name, the broker keeps states while the client is away.
    `telemetry` adds the band powers and traces of devices that share them, and `episodes` adds `Episode`.
    """

    def __init__(
        self,
        broker: Broker | str | None = None,
        devices: str | Sequence[str] = (),
        *,
        telemetry: bool = False,
        episodes: bool = False,
        session: str | None = None,
        wait_for_broker: bool = False,
    ) -> None:
        self.malformed = 0
        """Messages that were ignored because they could not be read."""
        self.dropped = 0
        """Messages that were lost because events were not taken fast enough. A `session` waits instead."""
        self._devices = {devices} if isinstance(devices, str) else set(devices)
        self._kinds = ["state", "backlog", "status", "health"]
        self._kinds += ["event"] * episodes + ["bands", "traces"] * telemetry
        self._wait_for_broker, self._lasting = wait_for_broker, session is not None
        self._inbox: queue.SimpleQueue[_Arrival | BrokerLink | None] = queue.SimpleQueue()
        self._closing = threading.Event()
        self._bytes_in = self._bytes_out = 0
        self._ready: deque[Event] = deque()
        self._tracker = SequenceTracker()
        self._link: BrokerLink | None = None
        self._closed = False
        client_id = session or f"stresswave-client-{secrets.token_hex(6)}"
        self._connection = Connection(
            saved.broker_at(broker) if isinstance(broker, str) else broker or _saved_broker(),
            # No largest packet is announced: Mosquitto 2.0.11 stops sending after withholding 20 messages.
            Identity(client_id, self._filters(), lasting=self._lasting),
            on_up=lambda _: self._report(BrokerLink(True)),
            on_down=lambda problem: self._report(BrokerLink(False, problem)),
            on_message=self._receive,
            longest_retry_s=1.0,
        )

    def __enter__(self) -> Self:
        if self._wait_for_broker:
            self._connection.start()
        else:
            self._connection.start_or_fail()
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __iter__(self) -> Iterator[Event]:
        """Every event, until `close`."""
        while (event := self.get()) is not None:
            yield event

    def states(self) -> Iterator[State]:
        """Only the states, each once."""
        return (event for event in self if isinstance(event, State))

    def get(self, timeout: float | None = None) -> Event | None:
        """The next event, or None after `timeout` seconds or once the client is closed."""
        deadline = None if timeout is None else time.monotonic() + timeout
        while not self._ready and not self._closed:
            try:
                item = self._inbox.get(
                    timeout=None if deadline is None else max(0, deadline - time.monotonic())
                )
            except queue.Empty:
                break
            if item is None:
                self._closed = True
            elif isinstance(item, BrokerLink):
                return item
            else:
                self._read(item)
        return self._ready.popleft() if self._ready else None

    def close(self) -> None:
        """Disconnect. Another thread may call this to end an iteration."""
        self._closing.set()
        self._connection.close()
        self._inbox.put(None)

    def _filters(self) -> list[str]:
        if self._devices:
            return [topics.topic(device, kind) for device in sorted(self._devices) for kind in self._kinds]
        return [topics.any_device(kind) for kind in self._kinds]

    def _report(self, link: BrokerLink) -> None:
        if link != self._link:
            self._link = link
            self._inbox.put(link)

    def _receive(self, message: Message) -> None:
        device, kind = topics.split_topic(message.topic) or ("", "")
        wanted = kind in self._kinds and (not self._devices or device in self._devices)
        # Devices never retain a state, so a retained one is stale and somebody else's doing.
        if not wanted or not message.payload or (message.retain and kind in _NEVER_RETAINED):
            return
        arrival = _Arrival(device, kind, message.payload, message.held_s, uptime())
        if is_too_large(kind, message.payload):
            arrival = arrival._replace(payload=b"")
        if self._lasting and message.qos:
            # Until this returns the message is not acknowledged, so the broker keeps it and those after it.
            while self._is_full() and not self._closing.wait(0.05):
                pass
        elif self._is_full():
            self.dropped += 1
            return
        self._bytes_in += len(arrival.payload)
        self._inbox.put(arrival)

    def _is_full(self) -> bool:
        return self._inbox.qsize() >= MAX_WAITING or self._bytes_in - self._bytes_out > MAX_WAITING_BYTES

    def _read(self, arrival: _Arrival) -> None:
        self._bytes_out += len(arrival.payload)
        event = parse(arrival.device, arrival.kind, arrival.payload)
        if isinstance(event, State | Episode | Health):
            held_s = None if arrival.held_s is None else round(arrival.held_s + uptime() - arrival.at, 1)
            event = event if held_s == 0 else replace(event, held_s=held_s)
        if event is None:
            self.malformed += 1
        elif isinstance(event, State | Episode):
            self._ready.extend(self._tracker.admit(event))
        else:
            self._ready.append(event)


def _saved_broker() -> Broker:
    if path := saved.find_connection(saved.START, saved.OPERATOR, saved.VIEWER, saved.DEVICE):
        return saved.read_connection(path).broker
    raise InputError(
        "No broker is known. Give its URL, leave `stresswave start` running, or run `stresswave join`."
    )
