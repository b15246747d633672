"""A device's presence on the broker: its status, states, events and health out, and its orders in."""

import logging
import math
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from stresswave.choices import QUEUE_LIMIT
from stresswave.mqtt import home_assistant, payloads
from stresswave.mqtt.broker import Broker
from stresswave.mqtt.connection import Connection
from stresswave.mqtt.limits import explain_refusal
from stresswave.mqtt.outbox import Outbox
from stresswave.mqtt.queue_rows import EVENT
from stresswave.mqtt.session import FIRST_FAILURE_CODE, Identity, Message, Session
from stresswave.mqtt.topics import topic

MAX_PACKET_BYTES = 32 * 2**20
"""An MQTT 5 broker sends nothing larger. It leaves room to refuse an oversized bundle in words."""

_STOP_S = 3.0
_log = logging.getLogger(__name__)


class Uplink:
    """No method but `erase_wearer`, `drain` and `close` waits for the network or the disk."""

    def __init__(
        self,
        broker: Broker,
        device: str,
        queue_path: Path,
        *,
        queue_limit: int = QUEUE_LIMIT,
        discovery: bool = False,
    ) -> None:
        self.broker, self._device, self._discovery = broker, device, discovery
        self._handlers: dict[str, Callable[[Message], None]] = {}
        self._health: Message | None = None
        self._problem: str | None = None
        self._refusals: set[str] = set()
        subscriptions = [topic(device, "deploy"), topic(device, "command")]
        if discovery:
            subscriptions.append(home_assistant.BIRTH_TOPIC)
            self._handlers[home_assistant.BIRTH_TOPIC] = self._greet_home_assistant
        identity = Identity(
            f"stresswave-{device}",
            subscriptions,
            will=self._status("offline"),
            max_packet_bytes=MAX_PACKET_BYTES,
            # The session ends with the connection, so QoS 1 would deliver nothing more. A cluster would have
            # to replicate each subscription, and cannot when a whole fleet changes node at once.
            subscription_qos=0,
        )
        self._connection = Connection(
            broker, identity, on_up=self._up, on_down=self._down, on_message=self._receive
        )
        self.outbox = Outbox(device, queue_path, queue_limit)

    @property
    def connected(self) -> bool:
        return self._connection.session is not None

    @property
    def problems(self) -> list[str]:
        """What is wrong with the queue or with delivery, each with its fix."""
        return self.outbox.problems

    def start(self, handlers: Mapping[str, Callable[[Message], None]]) -> None:
        """Connect in the background. `handlers` take the messages of `deploy` and `command`."""
        self._handlers |= {topic(self._device, kind): handle for kind, handle in handlers.items()}
        self._connection.start()

    def state(self, message: dict[str, Any]) -> None:
        self.outbox.put(payloads.encode(message))

    def event(self, message: dict[str, Any]) -> None:
        self.outbox.put(payloads.encode(message), EVENT)

    def health(self, health: dict[str, Any]) -> None:
        self._health = Message(topic(self._device, "health"), payloads.encode(health), retain=True)
        self._send(self._health)

    def reply(self, fields: dict[str, Any]) -> None:
        self._publish("reply", fields, qos=1)

    def telemetry(self, kind: str, fields: dict[str, Any]) -> None:
        """For looking at, live: never queued or sent again."""
        self._publish(kind, fields, qos=0)

    def erase_wearer(self, wearer_id: str) -> None:
        """Take their states and events out of the queue on disk."""
        self.outbox.erase(payloads.encode({"wearer_id": wearer_id})[1:-1])

    def drain(self, hurry: Callable[[], bool] = lambda: True) -> None:
        """Send the states that wait, or put them on disk. Once `hurry()` is true, it takes seconds."""
        self.outbox.finish(math.inf)
        while not hurry() and not self.outbox.join(0.1):
            pass
        self.outbox.finish(_STOP_S)
        self.outbox.join()
        if n_unsaved := self.outbox.n_unsaved:
            _log.warning("%d states are lost: neither the broker nor the disk would take them.", n_unsaved)
        if n_saved := self.outbox.depth - n_unsaved:
            _log.info("%d states are queued on disk, and go out at the next start.", n_saved)

    def close(self) -> None:
        self._connection.publish(self._status("offline"))
        self._connection.close()

    def _publish(self, kind: str, fields: dict[str, Any], qos: int) -> None:
        payload = payloads.encode({"schema": payloads.SCHEMA, "device": self._device, **fields})
        self._send(Message(topic(self._device, kind), payload, qos=qos))

    def _send(self, message: Message) -> None:
        self._connection.publish(message, partial(self._answered, message.topic) if message.qos else None)

    def _answered(self, name: str, code: int) -> None:
        if code >= FIRST_FAILURE_CODE and name not in self._refusals:
            self._refusals.add(name)
            _log.warning("%s", explain_refusal(code, name))

    def _status(self, word: str) -> Message:
        return Message(topic(self._device, "status"), word.encode(), retain=True)

    def _up(self, session: Session) -> None:
        _log.info("Publishing to %s at %s.", topic(self._device, "state"), session.broker)
        self._problem = None
        if self._discovery:
            self._send(home_assistant.discovery(self._device))
        session.publish(self._status("online"))
        if self._health is not None:
            session.publish(self._health)
        self.outbox.connected(session)

    def _down(self, problem: str) -> None:
        self.outbox.disconnected()
        if problem != self._problem:
            _log.warning("%s States are queued until it is back.", problem)
        self._problem = problem

    def _receive(self, message: Message) -> None:
        # Some brokers send topics that nobody asked for. An empty payload only clears a retained message.
        if message.payload and message.topic in self._handlers:
            self._handlers[message.topic](message)

    def _greet_home_assistant(self, message: Message) -> None:
        if message.payload == b"online":
            self._connection.publish(home_assistant.discovery(self._device))
            if self._health is not None:
                self._connection.publish(self._health)
