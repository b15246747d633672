"""As much of MQTT 3.1.1 as a publisher needs: a will, and QoS 1 with one message in flight.

Only the lookup of the broker's name can block. There are no pings, since a state goes out every 2 s.
"""

import errno
import select
import socket
import struct
import time

from micropython import const

from stresswave_fw.device.settings import Settings

_TYPING = const(0)
if _TYPING:
    from typing import Any

CA_PATH = "ca.der"

_CONNECT = const(0x10)
_CONNACK = const(0x20)
_PUBLISH_QOS_1 = const(0x32)
_PUBACK = const(0x40)
_KEEP_ALIVE_S = const(30)
_ANSWER_MS = const(15_000)
_FIRST_WAIT_MS = const(1000)
_MAX_WAIT_MS = const(16_000)
_LOOK_UP_EVERY = const(20)


class Client:
    """`connected` is true from the broker's welcome on, and `idle` while it has confirmed everything."""

    def __init__(self, settings: Settings, name: str, will_topic: str) -> None:
        self.connected = self.idle = False
        self._settings = settings
        self._hello = _connect_packet(settings, name, will_topic)
        self._address: Any = None
        self._stream: Any = None
        self._opening: Any = None
        self._unsent = self._reply = b""
        self._packet_id = self._n_failures = self._wait_ms = 0
        self._since = time.ticks_ms()

    def poll(self) -> None:
        try:
            waited_ms = time.ticks_diff(time.ticks_ms(), self._since)
            if self._stream is None:
                if not 0 <= waited_ms < self._wait_ms:
                    self._open()
            elif not self.idle:
                self._exchange()
                if not self.idle and waited_ms > _ANSWER_MS:
                    raise OSError(errno.ETIMEDOUT)
        except (OSError, ValueError, MemoryError) as error:  # A bad certificate is a ValueError.
            print("No broker at", self._settings.mqtt_host, repr(error))
            self.close()
            self._n_failures += 1
            self._wait_ms = min(max(2 * self._wait_ms, _FIRST_WAIT_MS), _MAX_WAIT_MS)
            self._since = time.ticks_ms()

    def publish(self, topic: str, payload: str, *, retain: bool = False) -> None:
        """Call it only while `idle`."""
        self._packet_id = self._packet_id % 0xFFFF + 1
        body = _text(topic) + struct.pack(">H", self._packet_id) + payload.encode()
        self._unsent = _packet(_PUBLISH_QOS_1 | retain, body)
        self.idle, self._since = False, time.ticks_ms()

    def close(self) -> None:
        """Hang up with no goodbye, so that the broker publishes the will."""
        stream, self._stream, self._opening = self._stream, None, None
        self.connected = self.idle = False
        if stream is not None:
            stream.close()

    def _open(self) -> None:
        settings = self._settings
        if self._address is None or self._n_failures % _LOOK_UP_EVERY == _LOOK_UP_EVERY - 1:
            port = settings.mqtt_port or (8883 if settings.mqtt_tls else 1883)
            self._address = socket.getaddrinfo(settings.mqtt_host, port, socket.AF_INET, socket.SOCK_STREAM)[
                0
            ][-1]
        self._stream = socket.socket(socket.AF_INET, socket.SOCK_STREAM)
        self._stream.setblocking(False)
        self._unsent, self._reply, self._since = self._hello, b"", time.ticks_ms()
        self._opening = select.poll()
        self._opening.register(self._stream, select.POLLOUT)
        try:
            self._stream.connect(self._address)
        except OSError as error:
            if error.errno != errno.EINPROGRESS:
                raise

    def _exchange(self) -> None:
        if self._opening is not None:
            if not self._opening.poll(0):
                return
            self._opening = None
            if self._settings.mqtt_tls:
                self._stream = _encrypted(self._stream, self._settings.mqtt_host)
        if self._unsent:
            self._unsent = self._unsent[self._stream.write(self._unsent) or 0 :]
            return
        data = self._stream.read(4 - len(self._reply))
        if data == b"":
            raise OSError(errno.ECONNRESET)
        self._reply += data or b""
        if len(self._reply) == 4:
            self._take_reply()

    def _take_reply(self) -> None:
        """A client that subscribes to nothing is only ever sent packets of four bytes."""
        kind, _, value = struct.unpack(">BBH", self._reply)
        self._reply = b""
        if (kind, value) != ((_PUBACK, self._packet_id) if self.connected else (_CONNACK, 0)):
            refused = kind == _CONNACK and value in (4, 5)
            raise ValueError("check mqtt_user and mqtt_password" if refused else "an unexpected answer")
        self.connected = self.idle = True
        self._wait_ms = self._n_failures = 0


def _encrypted(stream: "Any", host: str) -> "Any":
    import tls

    context = tls.SSLContext(tls.PROTOCOL_TLS_CLIENT)
    context.verify_mode = tls.CERT_REQUIRED  # type: ignore[attr-defined]
    with open(CA_PATH, "rb") as file:
        context.load_verify_locations(file.read())
    return context.wrap_socket(stream, server_hostname=host, do_handshake_on_connect=False)


def _connect_packet(settings: Settings, name: str, will_topic: str) -> bytes:
    flags = 0b0010_1110  # A clean session, and a retained will at QoS 1.
    fields = _text(name) + _text(will_topic) + _text("offline")
    for bit, value in ((0x80, settings.mqtt_user), (0x40, settings.mqtt_password)):
        if value:
            flags, fields = flags | bit, fields + _text(value)
    return _packet(_CONNECT, _text("MQTT") + struct.pack(">BBH", 4, flags, _KEEP_ALIVE_S) + fields)


def _packet(first: int, body: bytes) -> bytes:
    """For a body of under 16 kB."""
    n = len(body)
    return bytes((first, n) if n < 128 else (first, n & 127 | 128, n >> 7)) + body


def _text(text: str) -> bytes:
    data = text.encode()
    return struct.pack(">H", len(data)) + data
