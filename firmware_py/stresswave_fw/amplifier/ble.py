"""A byte stream over the Nordic UART Service, at any MTU, that never queues without bound.

The stubs take connection handles for buffers, and lack an argument of `gatts_notify`: hence the ignores.
"""

import bluetooth
from micropython import const

_SERVICE = "6e400001-b5a3-f393-e0a9-e50e24dcca9e"
_RX = "6e400002-b5a3-f393-e0a9-e50e24dcca9e"
_TX = "6e400003-b5a3-f393-e0a9-e50e24dcca9e"

_CONNECTED = const(1)
_DISCONNECTED = const(2)
_WRITTEN = const(3)
_MTU_EXCHANGED = const(21)
_WRITE = const(0x0C)  # With or without a response.
_NOTIFY = const(0x10)

_MIN_MTU = const(23)
_MAX_MTU = const(247)
_ADVERTISE_US = const(250_000)
_MAX_IN_FLIGHT = const(24)


class Ble:
    """The receiver acknowledges frames, and at most 24 (a second's worth) are ever unacknowledged.

    That is the only bound on a Pico, whose stack silently queues on the heap what it cannot send yet.
    An ESP32's refuses instead, and the notification is tried again.
    """

    def __init__(self, name: str) -> None:
        self.connection = -1
        self.n_hangups = 0
        self._mtu = _MIN_MTU
        self._advertising = self._written = self._negotiated = False
        self._input = b""
        self._n_input = 0
        self._pieces: list[memoryview] = []
        self._cut_from: bytes | bytearray | None = None
        self._cut_mtu = self._n_notified = self._n_sent = self._n_acknowledged = 0

        self._radio = radio = bluetooth.BLE()
        radio.active(True)
        radio.config(gap_name=name)
        radio.config(mtu=_MAX_MTU)
        radio.irq(self._on_event)  # type: ignore[arg-type]
        uuid = bluetooth.UUID(_SERVICE)
        service = (uuid, ((bluetooth.UUID(_TX), _NOTIFY), (bluetooth.UUID(_RX), _WRITE)))
        ((self._tx, self._rx),) = radio.gatts_register_services((service,))
        radio.gatts_set_buffer(self._rx, 64, True)
        # The name and the service do not both fit 31 bytes, so the service goes in the scan response.
        self._advert = b"\x02\x01\x06" + bytes((len(name) + 1, 0x09)) + name.encode()
        self._scan_response = b"\x11\x07" + bytes(uuid)  # type: ignore[call-overload]

    def poll(self) -> None:
        try:
            if self.connection < 0 and not self._advertising:
                self._radio.gap_advertise(_ADVERTISE_US, self._advert, resp_data=self._scan_response)
                self._advertising = True
            elif self.connection >= 0 and not self._negotiated:
                self._negotiated = True
                self._radio.gattc_exchange_mtu(self.connection)  # type: ignore[arg-type]
        except OSError:
            pass  # The radio is busy, or the central has started the exchange itself.

    def read(self) -> int:
        """The next command byte, or -1. A byte with its top bit set is a count of frames received."""
        while True:
            if self._n_input == len(self._input):
                if not self._written:
                    return -1
                self._written = False
                self._input, self._n_input = self._radio.gatts_read(self._rx), 0
                continue
            byte = self._input[self._n_input]
            self._n_input += 1
            if byte < 0x80:
                return byte
            self._n_acknowledged = byte & 0x7F

    def restart(self) -> None:
        """A new stream begins: drop what is unsent, and count frames from 0."""
        self._n_notified = len(self._pieces)
        self._n_sent = self._n_acknowledged = 0

    def ready(self) -> bool:
        """Pass on what the radio will take of the last frame. True if another may follow."""
        try:
            while self._n_notified < len(self._pieces):
                piece = self._pieces[self._n_notified]
                self._radio.gatts_notify(self.connection, self._tx, piece)  # type: ignore[call-arg, arg-type]
                self._n_notified += 1
        except OSError:
            return False
        return (self._n_sent - self._n_acknowledged) & 0x7F < _MAX_IN_FLIGHT

    def send(self, frame: bytes | bytearray) -> None:
        """`frame` must stay as it is until `ready`. Sending the same buffer again allocates nothing."""
        if frame is not self._cut_from or self._mtu != self._cut_mtu:
            self._cut_from, self._cut_mtu = frame, self._mtu
            self._pieces = _cut(memoryview(frame), self._cut_mtu - 3)
        self._n_notified = 0
        self._n_sent = (self._n_sent + 1) & 0x7F
        self.ready()

    def close(self) -> None:
        self._radio.active(False)

    def _on_event(self, event: int, data: tuple[int, ...]) -> None:
        if event == _CONNECTED:
            self.connection = data[0]
            self._advertising = self._negotiated = False
        elif event == _DISCONNECTED:
            self.connection, self._mtu = -1, _MIN_MTU
            self._advertising = False
            self.n_hangups += 1
        elif event == _MTU_EXCHANGED:
            self._mtu = min(data[1], _MAX_MTU)
        elif event == _WRITTEN:
            self._written = True


def _cut(view: memoryview, size: int) -> list[memoryview]:
    return [view[at : at + size] for at in range(0, len(view), size)]
