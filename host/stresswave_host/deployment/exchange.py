"""Orders out and replies in, over one connection that any number of threads share."""

import queue
import secrets
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from stresswave.control.orders import DONE, PENDING, REFUSED, request_id
from stresswave.errors import StresswaveError
from stresswave.mqtt import payloads, topics
from stresswave.mqtt.broker import Broker
from stresswave.mqtt.connection import Connection
from stresswave.mqtt.limits import explain_refusal
from stresswave.mqtt.session import FIRST_FAILURE_CODE, Identity, Message, Session


class NoAnswer(StresswaveError):
    """A device did not reply in time. The message says why, as far as that is known."""


@dataclass(frozen=True)
class Reply:
    """`sent_at` and `heard_at` are this computer's `time.monotonic()`."""

    device: str
    status: str
    reason: str | None = None
    message: str = ""
    result: dict[str, Any] = field(default_factory=dict)
    sent_at: float = 0.0
    heard_at: float = 0.0


@dataclass(frozen=True)
class Delivered:
    """The broker has taken an order for `device`."""

    device: str


@dataclass(frozen=True)
class Returned:
    """A device came online, or (with None) this computer's own connection came up."""

    device: str | None


Notice = Reply | Delivered | Returned


class Conversation:
    """Some orders, and everything that is heard about them."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._sent_at: dict[tuple[str, str], float] = {}
        self._notices: queue.SimpleQueue[Notice] = queue.SimpleQueue()

    def send(self, device: str, kind: str, order: bytes, *, retain: bool = False) -> None:
        self._sent_at[device, request_id(order)] = time.monotonic()
        message = Message(topics.topic(device, kind), order, retain)
        self._connection.publish(message, partial(self._broker_answered, device, message.topic))

    def withdraw(self, device: str, kind: str) -> None:
        """Clear a retained order from the broker."""
        self._connection.publish(Message(topics.topic(device, kind), b"", retain=True))

    def next(self, until: float) -> Notice | None:
        """The next notice, or None once `time.monotonic()` has reached `until`."""
        with suppress(queue.Empty):
            return self._notices.get(timeout=max(0.0, until - time.monotonic()))
        return None

    def tell(self, notice: Notice) -> None:
        self._notices.put(notice)

    def offer(self, device: str, message: dict[str, Any], heard_at: float) -> None:
        """Take a device's reply, if it is to an order of this conversation."""
        sent_at = self._sent_at.get((device, str(message.get("request"))))
        status, result = message.get("status"), message.get("result", {})
        if sent_at is not None and status in (DONE, REFUSED, PENDING) and isinstance(result, dict):
            reason = payloads.printable(message["reason"], 40) if "reason" in message else None
            text = payloads.printable(message.get("message", ""), 1000)
            self.tell(Reply(device, status, reason, text, result, sent_at, heard_at))

    def _broker_answered(self, device: str, topic: str, code: int) -> None:
        if code < FIRST_FAILURE_CODE:
            self.tell(Delivered(device))
        else:
            self.tell(Reply(device, REFUSED, "broker", explain_refusal(code, topic)))


class Exchange:
    def __init__(self, broker: Broker) -> None:
        self._online: dict[str, bool] = {}
        self._conversations: list[Conversation] = []
        self._lock = threading.Lock()
        filters = [topics.any_device("reply"), topics.any_device("status")]
        self.connection = Connection(
            broker,
            Identity(f"stresswave-host-{secrets.token_hex(6)}", filters),
            on_up=self._connected,
            on_message=self._receive,
            longest_retry_s=1.0,
        )

    @contextmanager
    def conversation(self) -> Iterator[Conversation]:
        conversation = Conversation(self.connection)
        with self._lock:
            self._conversations = [*self._conversations, conversation]
        try:
            yield conversation
        finally:
            with self._lock:
                self._conversations = [other for other in self._conversations if other is not conversation]

    def explain_silence(self, device: str) -> tuple[str, str]:
        """Why a device may not have answered: a word for programs, and a sentence."""
        if self.connection.session is None:
            return "no_broker", self.connection.problem or "The broker has not answered yet."
        if device not in self._online:
            return "unknown", f"The broker does not know {device}. Check the id with `stresswave devices`."
        if not self._online[device]:
            return "offline", f"{device} is offline."
        return "silent", f"{device} is online but did not answer. Check its log and the broker's access list."

    def _connected(self, _: Session) -> None:
        for conversation in self._conversations:
            conversation.tell(Returned(None))

    def _receive(self, message: Message) -> None:
        heard_at = time.monotonic()
        device, kind = topics.split_topic(message.topic) or ("", "")
        if kind == "status":
            self._online[device] = message.payload == b"online"
            if self._online[device] and not message.retain:
                for conversation in self._conversations:
                    conversation.tell(Returned(device))
        elif kind == "reply" and self._conversations and (reply := payloads.decode(message.payload)):
            for conversation in self._conversations:
                conversation.offer(device, reply, heard_at)
