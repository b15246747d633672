"""Bluetooth Low Energy through bleak, as blocking calls whose failures are LinkErrors that say what to do.

Each connection has its own event loop, which runs on the caller's thread during a call. So nothing of a
failed attempt, in bleak or in its view of BlueZ, is there to trouble the next.
"""

import asyncio
import logging
import sys
import threading
from collections import deque
from collections.abc import Awaitable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import TypeVar

from bleak import BleakClient, BleakScanner
from bleak.backends.device import BLEDevice
from bleak.backends.scanner import AdvertisementData
from bleak.exc import BleakError

from stresswave.sources.core.driver import POLL_S, LinkError
from stresswave.sources.kinds import KINDS
from stresswave.sources.transports.ble_errors import explain

_T = TypeVar("_T")
_SCAN_S = 5.0
_CONNECT_S = 15.0
_CALL_S = 5.0
_GOODBYE_S = 2.0
_INBOX = 4096
"""Notifications. Any that fall out of it show as a loss in the device's counter."""

# bleak warns about things that are handled here, at every retry.
logging.getLogger("bleak").setLevel(logging.ERROR)


@dataclass(frozen=True)
class Sighting:
    """An amplifier that is advertising. `kind` is a key of `KINDS`."""

    kind: str
    name: str
    address: str
    rssi_dbm: int


class _Loop:
    def __init__(self, runner: asyncio.Runner, device: str, stop: threading.Event) -> None:
        self._runner, self._device, self._stop = runner, device, stop

    def call(self, work: Awaitable[_T], timeout_s: float = _CALL_S, *, stoppable: bool = True) -> _T:
        try:
            return self._runner.get_loop().run_until_complete(self._within(work, timeout_s, stoppable))
        except (BleakError, OSError, EOFError) as error:
            raise LinkError(explain(error, self._device)) from None

    async def _within(self, work: Awaitable[_T], timeout_s: float, stoppable: bool) -> _T:
        task = asyncio.ensure_future(work)
        for _ in range(round(timeout_s / POLL_S)):
            await asyncio.wait([task], timeout=POLL_S)
            if task.done():
                return task.result()
            if stoppable and self._stop.is_set():
                break
        # Cancelled, bleak tells BlueZ to give up too. Otherwise BlueZ answers the next try with InProgress.
        task.cancel()
        await asyncio.wait([task], timeout=_GOODBYE_S)
        raise TimeoutError


@contextmanager
def _event_loop(device: str, stop: threading.Event) -> Iterator[_Loop]:
    with asyncio.Runner(loop_factory=asyncio.new_event_loop) as runner:
        runner.get_loop().set_exception_handler(
            lambda _, context: logging.getLogger(__name__).debug("Bluetooth: %s", context)
        )
        yield _Loop(runner, device, stop)


class BleLink:
    """A connected device. If `farewell` is set, that (characteristic, data) is written before hanging up."""

    def __init__(self, loop: _Loop, client: BleakClient, name: str) -> None:
        self.name = name
        self.farewell: tuple[str, bytes] | None = None
        self._loop, self._client = loop, client
        self._inbox: deque[tuple[str, bytes]] = deque(maxlen=_INBOX)

    def has(self, uuid: str) -> bool:
        self._check()
        return any(each.uuid == uuid for each in self._client.services.characteristics.values())

    def subscribe(self, uuid: str) -> None:
        self._check()
        self._loop.call(
            self._client.start_notify(uuid, lambda _, data: self._inbox.append((uuid, bytes(data))))
        )

    def read(self, uuid: str) -> bytes:
        self._check()
        return bytes(self._loop.call(self._client.read_gatt_char(uuid)))

    def write(self, uuid: str, data: bytes, *, response: bool = False) -> None:
        self._check()
        self._loop.call(self._client.write_gatt_char(uuid, data, response=response))

    def receive(self) -> list[tuple[str, bytes]]:
        """The notifications up to `POLL_S` from now, each with its characteristic."""
        if not self._inbox:
            self._check()
        self._loop.call(asyncio.sleep(POLL_S), stoppable=False)
        notifications = list(self._inbox)
        self._inbox.clear()
        return notifications

    def hang_up(self) -> None:
        if self.farewell is not None and self._client.is_connected:
            with suppress(LinkError):
                goodbye = self._client.write_gatt_char(*self.farewell, response=False)
                self._loop.call(goodbye, _GOODBYE_S, stoppable=False)
        with suppress(LinkError):
            self._loop.call(self._client.disconnect(), _GOODBYE_S, stoppable=False)

    def _check(self) -> None:
        if not self._client.is_connected:
            raise LinkError(f"{self.name} has disconnected. Check that it is on, charged and in range.")


@contextmanager
def open_ble(kind: str, wanted: str, device: str, stop: threading.Event) -> Iterator[BleLink]:
    """Connect to the device whose name or address is `wanted`, or else to the first of `kind` that is seen.

    `device` is for messages, such as "the Muse".
    """
    with _event_loop(device, stop) as loop:
        found = loop.call(_find(kind, wanted), _SCAN_S + _CALL_S)
        if found is None:
            raise LinkError(
                f"Cannot find {device}{' ' + wanted if wanted else ''} over Bluetooth. Switch it on, and "
                "close any app that is connected to it; `stresswave scan` lists what is in range."
            )
        name = printable(found.name or found.address)
        link = BleLink(loop, client := BleakClient(found, timeout=_CONNECT_S), name)
        try:
            loop.call(client.connect(), _CONNECT_S + _GOODBYE_S)
            yield link
        finally:
            link.hang_up()


class Target:
    """Opens one device again and again. Once one has answered, a neighbour's is never taken in its place."""

    def __init__(self, kind: str, wanted: str, device: str) -> None:
        self._kind, self._wanted, self._device = kind, wanted, device

    @contextmanager
    def open(self, stop: threading.Event) -> Iterator[BleLink]:
        with open_ble(self._kind, self._wanted, self._device, stop) as link:
            self._wanted = self._wanted or link.name
            yield link


def scan(seconds: float) -> list[Sighting]:
    """The amplifiers that advertise within `seconds`, nearest first."""
    with _event_loop("the Bluetooth adapter", threading.Event()) as loop:
        seen = loop.call(BleakScanner.discover(seconds, return_adv=True), seconds + _CALL_S)
    sightings = [
        Sighting(kind, printable(name), device.address, advertisement.rssi)
        for device, advertisement in seen.values()
        if (kind := _kind_of(name := advertisement.local_name or device.name or ""))
    ]
    return sorted(sightings, key=lambda sighting: -sighting.rssi_dbm)


def printable(name: str) -> str:
    """Anyone in range chooses their own name, and it is shown on a terminal."""
    return "".join(c if c.isprintable() else "?" for c in name)


def _kind_of(name: str) -> str | None:
    for key, kind in KINDS.items():
        if name.lower().startswith(tuple(prefix.lower() for prefix in kind.advertises)):
            return key
    return None


async def _find(kind: str, wanted: str) -> BLEDevice | None:
    def matches(name: str, address: str) -> bool:
        if not wanted:
            return _kind_of(name) == kind
        # The end of the name is what is printed on a Muse.
        is_ending = _kind_of(name) == kind and name.lower().endswith(f"-{wanted.lower()}")
        return is_ending or wanted.lower() in (printable(name).lower(), address.lower())

    def is_wanted(device: BLEDevice, advertisement: AdvertisementData) -> bool:
        return matches(advertisement.local_name or device.name or "", device.address)

    held = [device for device in await _still_connected() if matches(device.name or "", device.address)]
    if held and wanted:
        return held[0]
    # One that is not asked for by name may belong to another program, so a free one comes first.
    found = await BleakScanner.find_device_by_filter(is_wanted, _SCAN_S / 4 if held else _SCAN_S)
    return found or next(iter(held), None)


async def _still_connected() -> list[BLEDevice]:
    """BlueZ keeps a killed process's devices connected, and a connected device does not advertise."""
    if sys.platform != "linux":
        return []
    from dbus_fast import BusType, Message, MessageType, unpack_variants
    from dbus_fast.aio import MessageBus

    bus = MessageBus(bus_type=BusType.SYSTEM)
    try:
        await bus.connect()
        reply = await bus.call(
            Message("org.bluez", "/", "org.freedesktop.DBus.ObjectManager", "GetManagedObjects")
        )
    finally:
        bus.disconnect()
    if reply.message_type is not MessageType.METHOD_RETURN:
        return []  # The scan that follows reports what is wrong with BlueZ.
    devices = {
        path: parts.get("org.bluez.Device1", {}) for path, parts in unpack_variants(reply.body[0]).items()
    }
    return [
        BLEDevice(props["Address"], props.get("Name"), {"path": path, "props": props})
        for path, props in devices.items()
        if props.get("Connected")
    ]
