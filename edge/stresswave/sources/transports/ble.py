"""Bluetooth Low Energy through bleak, as blocking calls whose failures are LinkErrors that say what to do.

Each connection has its own event loop, which runs on the caller's thread during a call. So nothing of a
failed attempt, in bleak or in its view of BlueZ, is there to trouble the next.
"""

import asyncio
import logging
import re
import sys
import threading
from collections import deque
from collections.abc import Awaitable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import TypeVar

from bleak import BleakClient, BleakScanner
from bleak.backends.device import BLEDevice
from bleak.backends.scanner import AdvertisementData
from bleak.exc import BleakError

from stresswave.source_kinds import KINDS
from stresswave.sources.core.driver import POLL_S, LinkError
from stresswave.sources.transports.ble_errors import explain

STRAP = "strap"
HEART_RATE_SERVICE = "0000180d-0000-1000-8000-00805f9b34fb"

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
    """A device that is advertising. `kind` is a key of `KINDS`, or `STRAP`."""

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

    def wait(self, woken: asyncio.Event, timeout_s: float) -> None:
        """Sleep until `woken` is set or the time is up, without waking in between to look at `stop`."""
        timer = self._runner.get_loop().call_later(timeout_s, woken.set)
        self._runner.get_loop().run_until_complete(woken.wait())
        timer.cancel()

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

    def __init__(self, loop: _Loop, client: BleakClient, name: str, address: str) -> None:
        self.name, self.address = name, address
        self.farewell: tuple[str, bytes] | None = None
        self._loop, self._client = loop, client
        self._inbox: deque[tuple[str, bytes]] = deque(maxlen=_INBOX)
        self._notified = asyncio.Event()

    def has(self, uuid: str) -> bool:
        self._check()
        return any(each.uuid == uuid for each in self._client.services.characteristics.values())

    def subscribe(self, uuid: str) -> None:
        self._check()
        self._loop.call(self._client.start_notify(uuid, lambda _, data: self._keep(uuid, bytes(data))))

    def read(self, uuid: str) -> bytes:
        self._check()
        return bytes(self._loop.call(self._client.read_gatt_char(uuid)))

    def write(self, uuid: str, data: bytes, *, response: bool = False) -> None:
        self._check()
        self._loop.call(self._client.write_gatt_char(uuid, data, response=response))

    def receive(self, seconds: float = POLL_S) -> list[tuple[str, bytes]]:
        """The notifications up to `seconds` from now, each with its characteristic."""
        return self._collect(asyncio.Event(), seconds)

    def receive_next(self, timeout_s: float) -> list[tuple[str, bytes]]:
        """Like `receive`, but it returns as soon as there is a notification."""
        return self._collect(self._notified, timeout_s)

    def hang_up(self) -> None:
        if self.farewell is not None and self._client.is_connected:
            with suppress(LinkError):
                goodbye = self._client.write_gatt_char(*self.farewell, response=False)
                self._loop.call(goodbye, _GOODBYE_S, stoppable=False)
        with suppress(LinkError):
            self._loop.call(self._client.disconnect(), _GOODBYE_S, stoppable=False)

    def _keep(self, uuid: str, data: bytes) -> None:
        self._inbox.append((uuid, data))
        self._notified.set()

    def _collect(self, woken: asyncio.Event, timeout_s: float) -> list[tuple[str, bytes]]:
        if not self._inbox:
            self._check()
        self._loop.wait(woken, timeout_s)
        notifications = list(self._inbox)
        self._inbox.clear()
        self._notified.clear()
        return notifications

    def _check(self) -> None:
        if not self._client.is_connected:
            raise LinkError(f"{self.name} has disconnected. Check that it is on, charged and in range.")


@contextmanager
def open_ble(
    kind: str, wanted: str, device: str, stop: threading.Event, *, whole: bool = False
) -> Iterator[BleLink]:
    """Connect to the device whose name or address is `wanted`, or else to the first of `kind` that is seen.

    `device` is for messages, such as "the Muse". Unless `whole`, a part of the name is enough.
    """
    with _event_loop(device, stop) as loop:
        found = loop.call(_find(kind, wanted, whole), _SCAN_S + _CALL_S)
        if found is None:
            raise LinkError(
                f"Cannot find {device}{' ' + wanted if wanted else ''} over Bluetooth. Switch it on, and "
                "close any app that is connected to it; `stresswave scan` lists what is in range."
            )
        client = BleakClient(found, timeout=_CONNECT_S)
        link = BleLink(loop, client, printable(found.name or found.address), found.address)
        try:
            loop.call(client.connect(), _CONNECT_S + _GOODBYE_S)
            yield link
        finally:
            link.hang_up()


class Target:
    """Opens one device again and again. Once one has answered, a neighbour's is never taken in its place."""

    def __init__(self, kind: str, wanted: str, device: str) -> None:
        self._kind, self._wanted, self._device = kind, wanted, device
        self._is_known = False

    @contextmanager
    def open(self, stop: threading.Event) -> Iterator[BleLink]:
        with open_ble(self._kind, self._wanted, self._device, stop, whole=self._is_known) as link:
            if self._wanted.lower() != link.address.lower():
                self._wanted = link.name
            self._is_known = True
            yield link


def scan(seconds: float) -> list[Sighting]:
    """The amplifiers and heart-rate straps that advertise within `seconds`, nearest first."""
    with _event_loop("the Bluetooth adapter", threading.Event()) as loop:
        seen = loop.call(BleakScanner.discover(seconds, return_adv=True), seconds + _CALL_S)
    sightings = [
        Sighting(kind, printable(name or device.address), device.address, advertisement.rssi)
        for device, advertisement in seen.values()
        if (
            kind := _kind_of(
                name := advertisement.local_name or device.name or "", advertisement.service_uuids
            )
        )
    ]
    return sorted(sightings, key=lambda sighting: -sighting.rssi_dbm)


def printable(name: str) -> str:
    """Anyone in range chooses their own name, and it is shown on a terminal."""
    return "".join(c if c.isprintable() else "?" for c in name)


def _kind_of(name: str, services: Sequence[str]) -> str | None:
    for key, kind in KINDS.items():
        if name.lower().startswith(tuple(prefix.lower() for prefix in kind.advertises)):
            return key
    return STRAP if HEART_RATE_SERVICE in services else None


def _is_part(wanted: str, name: str, kind: str) -> bool:
    """A name ends in what is printed on the device, as in `Muse-1A2B` and `Ganglion 1.3 (7c3e)`.

    A strap is also known by the start of its name, which is its make.
    """
    part, words = (re.findall(r"[^\W_]+", text.lower()) for text in (wanted, name))
    return bool(part) and (words[-len(part) :] == part or (kind == STRAP and words[: len(part)] == part))


async def _find(kind: str, wanted: str, whole: bool) -> BLEDevice | None:
    def matches(name: str, address: str, services: Sequence[str]) -> bool:
        if wanted and wanted.lower() in (printable(name).lower(), address.lower()):
            return True
        return not whole and _kind_of(name, services) == kind and (not wanted or _is_part(wanted, name, kind))

    def is_wanted(device: BLEDevice, seen: AdvertisementData) -> bool:
        return matches(seen.local_name or device.name or "", device.address, seen.service_uuids)

    held = [
        device
        for device in await _still_connected()
        if matches(device.name or "", device.address, device.details["props"].get("UUIDs", ()))
    ]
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
