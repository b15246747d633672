"""The subscriber itself."""

import queue
import secrets
import time
from collections import deque
from collections.abc import Iterator, Sequence
from typing import Self

from stresswave.client.events import BrokerLink, Event, State
from stresswave.client.parsing import MAX_MESSAGE_BYTES, parse
from stresswave.client.sequence import SequenceTracker
from stresswave.mqtt import topics
from stresswave.mqtt.broker import Broker
from stresswave.mqtt.connection import Connection
from stresswave.mqtt.session import Identity, Message

MAX_WAITING = 100_000
MAX_WAITING_BYTES = 64 * 2**20


class Client:
    """Events from the named `devices`, or from all. Use it in a `with` block, from one thread.

    It reconnects by itself. Entering raises StresswaveError if the broker cannot be reached, unless
    `wait_for_broker` is set. With a `session` name, the broker keeps states while the client is away.
    `telemetry` adds the band powers and traces of devices that share them.
    """

    def __init__(
        self,
        broker: Broker | str,
        devices: str | Sequence[str] = (),
        *,
        telemetry: bool = False,
        session: str | None = None,
        wait_for_broker: bool = False,
    ) -> None:
        self.malformed = 0
        """Messages that were ignored because they could not be read."""
        self.dropped = 0
        """Messages that were lost because events were not taken fast enough."""
        self._devices = {devices} if isinstance(devices, str) else set(devices)
        self._kinds = ("state", "backlog", "status", "health", *(("bands", "traces") if telemetry else ()))
        self._wait_for_broker = wait_for_broker
        self._inbox: queue.SimpleQueue[tuple[str, str, bytes] | BrokerLink | None] = queue.SimpleQueue()
        self._bytes_in = self._bytes_out = 0
        self._ready: deque[Event] = deque()
        self._tracker = SequenceTracker()
        self._link: BrokerLink | None = None
        self._closed = False
        client_id = session or f"stresswave-client-{secrets.token_hex(6)}"
        self._connection = Connection(
            Broker(broker) if isinstance(broker, str) else broker,
            Identity(client_id, self._filters(), lasting=session is not None),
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
                self._read(*item)
        return self._ready.popleft() if self._ready else None

    def close(self) -> None:
        """Disconnect. Another thread may call this to end an iteration."""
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
        if not wanted or not message.payload or (message.retain and kind in ("state", "backlog")):
            return
        if self._inbox.qsize() >= MAX_WAITING or self._bytes_in - self._bytes_out > MAX_WAITING_BYTES:
            self.dropped += 1
            return
        payload = message.payload if len(message.payload) <= MAX_MESSAGE_BYTES else b""
        self._bytes_in += len(payload)
        self._inbox.put((device, kind, payload))

    def _read(self, device: str, kind: str, payload: bytes) -> None:
        self._bytes_out += len(payload)
        event = parse(device, kind, payload)
        if event is None:
            self.malformed += 1
        elif isinstance(event, State):
            self._ready.extend(self._tracker.admit(event))
        else:
            self._ready.append(event)
