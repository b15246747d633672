"""Asks a broker whether it would take a topic, without a subscriber getting anything.

At QoS 2 a broker answers a message with its verdict (PUBREC), and Mosquitto passes the message on only once
the sender releases it (PUBREL). paho always releases and hides the verdict, so the packets are written here.
Only MQTT 5 has a verdict. A broker that passes messages on at once delivers one empty message.
"""

import secrets
import socket
from collections.abc import Sequence
from contextlib import ExitStack
from typing import BinaryIO

from stresswave.mqtt.broker import Broker
from stresswave.mqtt.session import FIRST_FAILURE_CODE

_CONNECT, _CONNACK, _PUBLISH_QOS_2, _PUBREC, _DISCONNECT = 0x10, 0x20, 0x34, 0x50, 0xE0
_NOT_AUTHORISED = 0x87
_NO_PROPERTIES = b"\0"
_ANSWER_S = 5.0
_MAX_ANSWER_BYTES = 2**16


def refused_topics(broker: Broker, topics: Sequence[str]) -> list[str] | None:
    """None if the broker does not tell."""
    try:
        return [name for name in topics if _verdict(broker, name) >= FIRST_FAILURE_CODE]
    except (OSError, IndexError, ValueError):
        return None


def _verdict(broker: Broker, topic: str) -> int:
    """Each topic has its own connection, since some brokers hang up on a refusal."""
    with ExitStack() as stack:
        link = stack.enter_context(socket.create_connection((broker.host, broker.port), _ANSWER_S))
        if tls := broker.tls_context():
            link = stack.enter_context(tls.wrap_socket(link, server_hostname=broker.host))
        answers = stack.enter_context(link.makefile("rb"))
        link.sendall(_connect(broker))
        kind, body = _read(answers)
        if kind != _CONNACK or body[1]:
            raise ValueError("not connected")
        link.sendall(_packet(_PUBLISH_QOS_2, _text(topic) + b"\0\1" + _NO_PROPERTIES))
        kind, body = _read(answers)
        if kind == _DISCONNECT and body[0] == _NOT_AUTHORISED:
            return _NOT_AUTHORISED
        if kind != _PUBREC:
            raise ValueError("no verdict")
        link.sendall(_packet(_DISCONNECT, b""))
        return body[2] if len(body) > 2 else 0


def _connect(broker: Broker) -> bytes:
    flags, fields = 0x02, _text(f"stresswave-doctor-{secrets.token_hex(2)}")  # A clean start.
    for bit, value in ((0x80, broker.user), (0x40, broker.password)):
        if value:
            flags, fields = flags | bit, fields + _text(value)
    return _packet(_CONNECT, _text("MQTT") + bytes((5, flags, 0, 30)) + _NO_PROPERTIES + fields)


def _text(text: str) -> bytes:
    return len(data := text.encode()).to_bytes(2, "big") + data


def _packet(kind: int, body: bytes) -> bytes:
    head, left = [kind], len(body)
    while left >= 128:
        head.append(left % 128 + 128)
        left //= 128
    return bytes([*head, left]) + body


def _read(answers: BinaryIO) -> tuple[int, bytes]:
    kind, length = answers.read(1)[0], 0
    for shift in (0, 7, 14, 21):
        digit = answers.read(1)[0]
        length += digit % 128 << shift
        if digit < 128:
            break
    return kind, answers.read(min(length, _MAX_ANSWER_BYTES))
