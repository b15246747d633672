"""One network connection to a broker, from CONNECT until it ends.

A session is never reused, so nothing that was queued for a dead connection can overtake what its owner
sends on the next. Every call into paho happens on the thread that runs `serve`.
"""

import math
import selectors
import socket
import ssl
import time
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

import paho.mqtt.client as paho
from paho.mqtt.enums import CallbackAPIVersion, MQTTErrorCode
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode

from stresswave.mqtt.broker import Broker
from stresswave.mqtt.limits import TOO_LARGE, Limits

KEEPALIVE_S = 15
NO_SUBSCRIBERS = 0x10
FIRST_FAILURE_CODE = 0x80
_ANSWER_S = 10.0
_PROBE_S = 2.5
_GOODBYE_S = 2.0
_EXPIRY_S = 7 * 86_400
_CAUGHT_UP_S = 1.0
_RESUBSCRIBE_S = 5.0
_LONGEST_RESUBSCRIBE_S = 600.0
_WILDCARDS_REFUSED = 0xA2


class Message(NamedTuple):
    """`held_s` is how long the broker kept a received message for an absent client, or None if unknown."""

    topic: str
    payload: bytes
    retain: bool = False
    qos: int = 1
    held_s: float | None = 0.0


@dataclass(frozen=True)
class Identity:
    """What a client tells the broker about itself. A `lasting` session is kept while the client is away."""

    client_id: str
    subscriptions: Sequence[str] = ()
    will: Message | None = None
    lasting: bool = False
    max_packet_bytes: int | None = None
    subscription_qos: int = 1


class _Paho(paho.Client):
    """paho pings by itself, but has no public way to ask for a ping or to hear the answer."""

    on_pong: Callable[[], None]
    pinging = False

    def ping(self) -> None:
        self._send_pingreq()

    def _send_pingreq(self) -> MQTTErrorCode:
        self.pinging = True
        return super()._send_pingreq()

    def _handle_pingresp(self) -> MQTTErrorCode:
        self.pinging = False
        self.on_pong()
        return super()._handle_pingresp()


class Session:
    """`refusal` is why the broker would not begin it, and `dismissal` why it ended it, if it said."""

    def __init__(self, broker: Broker, identity: Identity, tls: ssl.SSLContext | None, *, v5: bool) -> None:
        self.broker, self.limits = broker, Limits()
        self.ready = self.has_accepted = False
        self.refusal: ReasonCode | None = None
        self.dismissal: ReasonCode | None = None
        self._identity, self._v5 = identity, v5
        self._outgoing: deque[tuple[Message, Callable[[int], None] | None]] = deque()
        self._unanswered: dict[int, Callable[[int], None] | None] = {}
        self._to_ping: deque[Callable[[int], None]] = deque()
        self._pinged: list[Callable[[int], None]] = []
        self._unsubscribed = list(identity.subscriptions)
        self._subscribe_at, self._resubscribe_s = math.inf, _RESUBSCRIBE_S
        self._resumed = False
        self._catching_up_until = 0.0
        self._end_by: float | None = None
        self._wake_in, self._wake_out = socket.socketpair()
        self._wake_out.setblocking(False)
        self._client = self._new_client(tls)

    def publish(self, message: Message, on_answer: Callable[[int], None] | None = None) -> None:
        """Send from any thread. `on_answer` gets the broker's reason code, unless the session ends first."""
        self._outgoing.append((message, on_answer))
        self._wake()

    def ping(self, on_answer: Callable[[int], None]) -> None:
        """Call `on_answer` once the broker has shown, after this moment, that it is reading."""
        self._to_ping.append(on_answer)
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
            self._let_go()

    def _let_go(self) -> None:
        """The callbacks refer to this session, so only a rare full garbage collection would free it."""
        client = self._client
        client.on_connect = client.on_subscribe = client.on_publish = None
        client.on_message = client.on_disconnect = None
        del client.on_pong

    def _new_client(self, tls: ssl.SSLContext | None) -> _Paho:
        client = _Paho(
            CallbackAPIVersion.VERSION2,
            self._identity.client_id,
            clean_session=None if self._v5 else not self._identity.lasting,
            protocol=paho.MQTTv5 if self._v5 else paho.MQTTv311,
            reconnect_on_failure=False,
        )
        if self.broker.user is not None:
            client.username_pw_set(self.broker.user, self.broker.password)
        if tls is not None:
            client.tls_set_context(tls)
        if (will := self._identity.will) is not None:
            client.will_set(will.topic, will.payload, will.qos, will.retain)
        client.on_connect = self._connected
        client.on_subscribe = self._subscribed
        client.on_publish = self._answered
        client.on_message = self._received
        client.on_disconnect = self._disconnected
        client.on_pong = self._ponged
        return client

    def _connect(self) -> None:
        options: dict[str, Any] = {}
        if self._v5:
            properties = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
            if self._identity.lasting:
                properties.SessionExpiryInterval = _EXPIRY_S
            if self._identity.max_packet_bytes:
                properties.MaximumPacketSize = self._identity.max_packet_bytes
            options = {"clean_start": not self._identity.lasting, "properties": properties}
        self._client.connect(self.broker.host, self.broker.port, KEEPALIVE_S, **options)

    def _exchange(self) -> None:
        client, connection = self._client, self._client.socket()
        if not isinstance(connection, socket.socket):
            return
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        # Some brokers of MQTT 3.1.1 misread a CONNECT of version 5, and wait for more of it.
        probing = self._v5 and self.broker.version == "auto"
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
        if time.monotonic() >= self._subscribe_at:
            self._subscribe_at = math.inf
            self._client.subscribe([(name, self._identity.subscription_qos) for name in self._unsubscribed])
        while self.ready and self._outgoing and len(self._unanswered) < self.limits.in_flight:
            self._send(*self._outgoing.popleft())
        if self._to_ping and not self._client.pinging:
            self._pinged = [self._to_ping.popleft() for _ in range(len(self._to_ping))]
            self._client.ping()

    def _send(self, message: Message, on_answer: Callable[[int], None] | None) -> None:
        if message.qos == 0 and self._client.want_write():
            return  # On a congested link, what may be lost must not pile up.
        if not self.limits.fits(message.topic, message.payload):
            if on_answer is not None:
                on_answer(TOO_LARGE)
            return
        qos, retain = min(message.qos, self.limits.qos), message.retain and self.limits.retain
        expiry = _expiry() if self._v5 and qos and not retain else None
        sent = self._client.publish(message.topic, message.payload, qos, retain, expiry)
        if qos:
            self._unanswered[sent.mid] = on_answer
        elif on_answer is not None:
            # A broker without QoS 1 confirms nothing, but it reads in order.
            self._to_ping.append(on_answer)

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

    def _connected(
        self, _client: Any, _data: Any, flags: paho.ConnectFlags, reason: ReasonCode, connack: Any
    ) -> None:
        self.limits, self._resumed = Limits.announced(connack), flags.session_present
        if self._resumed:
            self._catching_up_until = time.monotonic() + _ANSWER_S
        if reason.is_failure:
            self.refusal = reason
        elif not self.limits.wildcards and any("+" in name for name in self._identity.subscriptions):
            self.refusal = ReasonCode(PacketTypes.SUBACK, identifier=_WILDCARDS_REFUSED)
        elif self._identity.subscriptions:
            self._subscribe_at = 0.0
        else:
            self._become_ready()

    def _subscribed(self, _client: Any, _data: Any, _mid: int, reasons: list[ReasonCode], _: Any) -> None:
        answers = zip(self._unsubscribed, reasons, strict=False)
        self._unsubscribed = [name for name, reason in answers if reason.is_failure]
        if self._unsubscribed:
            # A cluster that has just lost a node refuses some that it grants a little later.
            self._subscribe_at = time.monotonic() + self._resubscribe_s
            self._resubscribe_s = min(2 * self._resubscribe_s, _LONGEST_RESUBSCRIBE_S)
        if self.ready:
            return
        # A device that may publish but not subscribe is still worth running.
        if len(self._unsubscribed) == len(reasons) and self._identity.will is None:
            self.refusal = reasons[0]
        else:
            self._become_ready()

    def _become_ready(self) -> None:
        self.ready = True
        self._catching_up_until = min(self._catching_up_until, time.monotonic() + _CAUGHT_UP_S)
        self._on_ready(self)

    def _answered(self, _client: Any, _data: Any, mid: int, reason: ReasonCode, _: Any) -> None:
        self.has_accepted |= mid in self._unanswered and not reason.is_failure
        if (on_answer := self._unanswered.pop(mid, None)) is not None:
            on_answer(reason.value)

    def _ponged(self) -> None:
        answered, self._pinged = self._pinged, []
        for on_answer in answered:
            on_answer(0)

    def _disconnected(
        self, _c: Any, _d: Any, flags: paho.DisconnectFlags, reason: ReasonCode, _: Any
    ) -> None:
        if flags.is_disconnect_packet_from_server and reason.is_failure:
            self.dismissal = reason

    def _received(self, _client: Any, _data: Any, message: paho.MQTTMessage) -> None:
        # What the broker kept comes first. The retained messages of the new subscription, or a pause, end it.
        catching_up = not message.retain and time.monotonic() < self._catching_up_until
        left_s = getattr(message.properties, "MessageExpiryInterval", None)
        held_s = None if catching_up or message.retain else 0.0
        if self._resumed and left_s is not None and left_s <= _EXPIRY_S:
            held_s = float(_EXPIRY_S - left_s)
        self._on_message(
            Message(message.topic, bytes(message.payload), bool(message.retain), message.qos, held_s)
        )
        self._catching_up_until = time.monotonic() + _CAUGHT_UP_S if catching_up else 0.0


@cache
def _expiry() -> Properties:
    """A broker counts this down while it keeps a message, which tells the subscriber for how long it did."""
    properties = Properties(PacketTypes.PUBLISH)  # type: ignore[no-untyped-call]
    properties.MessageExpiryInterval = _EXPIRY_S
    return properties
