"""One network connection to a broker, from CONNECT until it ends.

A session is never reused, so nothing that was queued for a dead connection can overtake what its owner
sends on the next. Every call into paho happens on the thread that runs `serve`.
"""

import selectors
import socket
import ssl
import time
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

import paho.mqtt.client as paho
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode

from stresswave.mqtt.broker import Broker

KEEPALIVE_S = 15
NO_SUBSCRIBERS = 0x10
FIRST_FAILURE_CODE = 0x80
_ANSWER_S = 10.0
_PROBE_S = 2.5
_GOODBYE_S = 2.0
_SESSION_EXPIRY_S = 7 * 86_400


class Message(NamedTuple):
    topic: str
    payload: bytes
    retain: bool = False
    qos: int = 1


@dataclass(frozen=True)
class Identity:
    """What a client tells the broker about itself. A `lasting` session is kept while the client is away."""

    client_id: str
    subscriptions: Sequence[str] = ()
    will: Message | None = None
    lasting: bool = False
    max_packet_bytes: int | None = None


class Session:
    def __init__(self, broker: Broker, identity: Identity, tls: ssl.SSLContext | None, *, v5: bool) -> None:
        self.ready = False
        self.refusal: ReasonCode | None = None
        self._broker, self._identity, self._v5 = broker, identity, v5
        self._outgoing: deque[tuple[Message, Callable[[int], None] | None]] = deque()
        self._unanswered: dict[int, Callable[[int], None] | None] = {}
        self._end_by: float | None = None
        self._wake_in, self._wake_out = socket.socketpair()
        self._wake_out.setblocking(False)
        self._client = self._new_client(tls)

    def publish(self, message: Message, on_answer: Callable[[int], None] | None = None) -> None:
        """Send from any thread. `on_answer` gets the broker's reason code, unless the session ends first."""
        self._outgoing.append((message, on_answer))
        self._wake()

    def end(self) -> None:
        """Disconnect, once the broker has confirmed what was published or has had time to."""
        self._end_by = time.monotonic() + _GOODBYE_S
        self._wake()

    def serve(self, on_ready: Callable[["Session"], None], on_message: Callable[[Message], None]) -> None:
        """Connect, and handle traffic until the connection ends. Raises OSError if it cannot be made."""
        self._on_ready, self._on_message = on_ready, on_message
        try:
            self._connect()
            self._exchange()
        finally:
            if (connection := self._client.socket()) is not None:
                connection.close()
            self._wake_in.close()
            self._wake_out.close()

    def _new_client(self, tls: ssl.SSLContext | None) -> paho.Client:
        client = paho.Client(
            CallbackAPIVersion.VERSION2,
            self._identity.client_id,
            clean_session=None if self._v5 else not self._identity.lasting,
            protocol=paho.MQTTv5 if self._v5 else paho.MQTTv311,
            reconnect_on_failure=False,
        )
        if self._broker.user is not None:
            client.username_pw_set(self._broker.user, self._broker.password)
        if tls is not None:
            client.tls_set_context(tls)
        if (will := self._identity.will) is not None:
            client.will_set(will.topic, will.payload, will.qos, will.retain)
        client.on_connect = self._connected
        client.on_subscribe = self._subscribed
        client.on_publish = self._answered
        client.on_message = self._received
        return client

    def _connect(self) -> None:
        options: dict[str, Any] = {}
        if self._v5:
            properties = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
            if self._identity.lasting:
                properties.SessionExpiryInterval = _SESSION_EXPIRY_S
            if self._identity.max_packet_bytes:
                properties.MaximumPacketSize = self._identity.max_packet_bytes
            options = {"clean_start": not self._identity.lasting, "properties": properties}
        self._client.connect(self._broker.host, self._broker.port, KEEPALIVE_S, **options)

    def _exchange(self) -> None:
        client, connection = self._client, self._client.socket()
        if not isinstance(connection, socket.socket):
            return
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        # Some brokers of MQTT 3.1.1 misread a CONNECT of version 5, and wait for more of it.
        probing = self._v5 and self._broker.version == "auto"
        ready_by = time.monotonic() + (_PROBE_S if probing else _ANSWER_S)
        with selectors.DefaultSelector() as selector:
            selector.register(self._wake_in, selectors.EVENT_READ)
            selector.register(connection, selectors.EVENT_READ)
            while client.socket() is not None and self.refusal is None:
                if not self.ready and time.monotonic() > ready_by:
                    if probing:
                        return
                    raise TimeoutError
                self._hand_over()
                if self._finished():
                    client.disconnect()
                    return
                if client.socket() is not None:
                    self._wait_and_move_bytes(selector, connection)

    def _hand_over(self) -> None:
        while self.ready and self._outgoing:
            message, on_answer = self._outgoing.popleft()
            if message.qos == 0 and self._client.want_write():
                continue  # On a congested link, what may be lost must not pile up.
            sent = self._client.publish(message.topic, message.payload, message.qos, message.retain)
            if message.qos:
                self._unanswered[sent.mid] = on_answer

    def _finished(self) -> bool:
        if self._end_by is None:
            return False
        return not (self._outgoing or self._unanswered) or time.monotonic() > self._end_by

    def _wait_and_move_bytes(self, selector: selectors.BaseSelector, connection: socket.socket) -> None:
        writing = selectors.EVENT_WRITE if self._client.want_write() else 0
        selector.modify(connection, selectors.EVENT_READ | writing)
        # TLS may hold decrypted bytes that the selector cannot see.
        buffered = isinstance(connection, ssl.SSLSocket) and connection.pending() > 0
        timeout = _GOODBYE_S if self.ready and self._end_by is None else 0.1
        active = [key.fileobj for key, _ in selector.select(0 if buffered else timeout)]
        if self._wake_in in active:
            self._wake_in.recv(4096)
        if buffered or connection in active:
            self._client.loop_read()
        if self._client.want_write():
            self._client.loop_write()
        self._client.loop_misc()

    def _wake(self) -> None:
        # Full means that a wake-up is waiting already; closed, that the session is over.
        with suppress(OSError):
            self._wake_out.send(b"\0")

    def _connected(self, client: paho.Client, _data: Any, _flags: Any, reason: ReasonCode, _: Any) -> None:
        if reason.is_failure:
            self.refusal = reason
        elif self._identity.subscriptions:
            client.subscribe([(name, 1) for name in self._identity.subscriptions])
        else:
            self._become_ready()

    def _subscribed(self, _client: Any, _data: Any, _mid: int, reasons: list[ReasonCode], _: Any) -> None:
        # A device that may publish but not subscribe is still worth running.
        if all(reason.is_failure for reason in reasons) and self._identity.will is None:
            self.refusal = reasons[0]
        else:
            self._become_ready()

    def _become_ready(self) -> None:
        self.ready = True
        self._on_ready(self)

    def _answered(self, _client: Any, _data: Any, mid: int, reason: ReasonCode, _: Any) -> None:
        if (on_answer := self._unanswered.pop(mid, None)) is not None:
            on_answer(reason.value)

    def _received(self, _client: Any, _data: Any, message: paho.MQTTMessage) -> None:
        self._on_message(Message(message.topic, bytes(message.payload), bool(message.retain), message.qos))
