"""The radio. Notifications go to the test as packets on a socket, and the central's acts come back on it."""

import errno
import select

import world
from ads1299_model import Violation

_TX, _RX = 10, 12
_SUPERVISION_US = 2_000_000
# Made once, so that tests can lock the heap.
_WRITTEN, _BUSY = (64, _RX), OSError(errno.ENOMEM)
_NUS = "6e40000{}-b5a3-f393-e0a9-e50e24dcca9e"


def UUID(text):
    return bytes(reversed(bytes.fromhex(text.replace("-", ""))))


class BLE:
    def __init__(self):
        self._socket = open(world.options["radio_fd"], "r+b")  # noqa: SIM115 (it stays open)
        self._poller = select.poll()
        self._poller.register(self._socket, select.POLLIN)
        self._act = bytearray(8)
        self._acknowledgement = bytearray(1)
        self._value = b""
        self._active = self._advertising = self._appends = self._connected = False
        self._own_mtu = self._their_mtu = self._mtu = 23
        self._n_calls = self._notified_at = 0
        self._queued, self._n_delivered = [], 0
        self._refuse_every = world.options["refuse_every"]

    def active(self, on):
        self._active, world.radio = on, self if on else None

    def config(self, *, mtu=None, gap_name=None):
        if not self._active:
            raise OSError(errno.ENODEV)
        self._own_mtu = mtu or self._own_mtu

    def irq(self, handler):
        self._handler = handler

    def gatts_register_services(self, services):
        ((service, characteristics),) = services
        world.note(service=bytes(reversed(service)).hex())
        handles = {UUID(_NUS.format(3)): (_TX, 0x10), UUID(_NUS.format(2)): (_RX, 0x04)}
        if not all(flags & handles[uuid][1] for uuid, flags in characteristics):
            raise Violation("a characteristic has the wrong flags")
        return (tuple(handles[uuid][0] for uuid, _ in characteristics),)

    def gatts_set_buffer(self, handle, size, append):
        self._appends = append

    def gap_advertise(self, interval_us, advert, *, resp_data):
        if len(advert) > 31 or len(resp_data) > 31:
            raise OSError(errno.EINVAL)
        world.note(advert=advert.hex(), scan_response=resp_data.hex())
        self._advertising = True

    def gattc_exchange_mtu(self, connection):
        self._mtu = min(self._own_mtu, self._their_mtu)
        self._handler(21, (connection, self._mtu))

    def gatts_read(self, handle):
        value, self._value = self._value, b""
        return value

    def gatts_notify(self, connection, handle, data):
        self._n_calls += 1
        if not self._connected:
            raise OSError(errno.ENOTCONN)
        if self._refuse_every and self._n_calls % self._refuse_every == 0:
            raise _BUSY
        if handle != _TX:
            raise Violation("notified on the wrong characteristic")
        if self._n_delivered == world.options["out_of_range_after"]:
            self._queue(data)
            return
        self._n_delivered += 1
        self._socket.write(data, min(len(data), self._mtu - 3))
        self._notified_at = world.now

    def _queue(self, data):
        """As MicroPython's modbluetooth_btstack.c: only sending frees the copy, not even `active(False)`."""
        try:
            self._queued = [self._queued, bytes(data)]
        except MemoryError:
            self._queued = None
            raise Violation(
                "the Pico's stack wrote through the null pointer of a failed allocation"
            ) from None

    def serve(self):
        """The simulated clock outruns the central, so it stands still while the firmware waits for that."""
        out_of_range = self._n_delivered == world.options["out_of_range_after"]
        if out_of_range and world.now - self._notified_at > _SUPERVISION_US:
            self._obey(b"D")
        waiting = self._connected and 300_000 < world.now - self._notified_at < 304_500
        patient = waiting and world.options["patient"] and world.is_playing()
        for _ in self._poller.ipoll(20_000 if patient else 0):
            if self._connected or self._advertising:
                self._socket.readinto(self._act)
                self._obey(self._act)

    def _obey(self, act):
        """A letter, then a number: Connect and its MTU, Disconnect, or Write and how many bytes follow."""
        if act[0] == 67 and self._advertising:
            self._connected, self._advertising, self._their_mtu, self._mtu = True, False, act[1], 23
            self._n_delivered = 0
            self._handler(1, (64, 0, b""))
        elif act[0] == 68 and self._connected:
            self._connected = False
            self._handler(2, (64, 0, b""))
        elif act[0] == 87 and self._connected:
            if act[1] == 1 and not self._value:
                self._acknowledgement[0] = act[2]
                self._value = self._acknowledgement
            else:
                self._value = (bytes(self._value) if self._appends else b"") + act[2 : 2 + act[1]]
            self._handler(3, _WRITTEN)
