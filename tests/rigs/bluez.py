"""A stand-in for the BlueZ daemon on a private D-Bus, under which bleak's real BlueZ back end runs.

with bluez(monkeypatch) as daemon:
    daemon.add(FakeMuse())
    stresswave("check", "--source", "muse", "--seconds", 4)
"""

import asyncio
import subprocess
import tempfile
import threading
from contextlib import contextmanager
from pathlib import Path

from dbus_fast import Message, MessageType, Variant
from dbus_fast.aio import MessageBus

from rigs import needs

ADAPTER = "/org/bluez/hci0"
DEVICE, CHARACTERISTIC = "org.bluez.Device1", "org.bluez.GattCharacteristic1"
MANAGER = "org.freedesktop.DBus.ObjectManager"
TICK_S = 0.02
_SIGNATURES = {bool: "b", str: "s", list: "as", bytes: "ay"}
_NAMED_SIGNATURES = {"Adapter": "o", "Device": "o", "Service": "o", "RSSI": "n", "MTU": "q"}
_CONFIG = """<busconfig><listen>unix:path={socket}</listen><auth>EXTERNAL</auth>
<policy context="default"><allow own="*"/><allow send_destination="*"/><allow receive_sender="*"/></policy>
</busconfig>"""


class Peripheral:
    """`characteristics` maps each UUID to its flags. The hooks run on the daemon's thread."""

    def __init__(self, name, service, characteristics, *, mtu=23, rssi=-60):
        self.name, self.service, self.characteristics = name, service, characteristics
        self.mtu, self.rssi = mtu, rssi
        self.values = {}
        self.writes = []
        self.subscribed = set()
        self.in_range, self.connected = True, False
        self.n_connections = 0
        self.daemon = self.address = self.path = None

    def written(self, uuid, data):
        """The computer wrote to a characteristic."""

    def tick(self):
        """Called every `TICK_S` while connected."""

    def disconnected(self):
        """The connection has ended, from either side."""

    def notify(self, uuid, data):
        """As on the air, what does not fit the MTU is cut off."""
        self.daemon.soon(self.daemon.notify, self, uuid, bytes(data[: self.mtu - 3]))

    def drop(self):
        self.daemon.soon(self.daemon.set_connected, self, False)

    def path_of(self, uuid):
        return f"{self.path}/service0001/char{list(self.characteristics).index(uuid) + 2:04x}"


class Daemon:
    """`errors` maps a method, such as "Connect", to the BlueZ errors that its next calls get."""

    def __init__(self, address, *, adapter=True):
        self.powered = True
        self.errors = {}
        self.calls = []
        self._address, self._has_adapter = address, adapter
        self._peripherals, self._known, self._scanning = [], set(), set()
        self._loop = asyncio.new_event_loop()
        self._loop.run_until_complete(self._join_bus())
        self._closing = False
        self._thread = threading.Thread(target=self._loop.run_until_complete, args=(self._serve(),))
        self._thread.start()

    def add(self, peripheral, *, first=False):
        """With `first`, it advertises before the others."""
        peripheral.daemon, peripheral.address = self, f"00:55:DA:B0:00:{len(self._peripherals) + 1:02X}"
        peripheral.path = f"{ADAPTER}/dev_{peripheral.address.replace(':', '_')}"
        self._peripherals.insert(0 if first else len(self._peripherals), peripheral)
        return peripheral

    def close(self):
        self._closing = True
        self._thread.join()
        self._loop.close()

    def soon(self, function, *args):
        self._loop.call_soon_threadsafe(function, *args)

    def notify(self, peripheral, uuid, data):
        if peripheral.connected and uuid in peripheral.subscribed:
            self._changed(peripheral.path_of(uuid), CHARACTERISTIC, Value=data)

    def set_connected(self, peripheral, connected):
        if peripheral.connected == connected:
            return
        peripheral.connected = connected
        peripheral.n_connections += connected
        peripheral.subscribed.clear()
        if connected:
            self._known.add(peripheral)
            for path, interfaces in self._gatt(peripheral).items():
                self._signal("/", MANAGER, "InterfacesAdded", "oa{sa{sv}}", path, interfaces)
        else:
            peripheral.disconnected()
        self._changed(peripheral.path, DEVICE, Connected=connected, ServicesResolved=connected)

    async def _join_bus(self):
        self._bus = await MessageBus(self._address).connect()
        self._bus.add_message_handler(self._handle)
        await self._bus.request_name("org.bluez")

    async def _serve(self):
        while not self._closing:
            for peripheral in list(self._peripherals):
                if peripheral.connected:
                    peripheral.tick()
                elif self._scanning and peripheral.in_range:
                    self._advertise(peripheral)
            await asyncio.sleep(TICK_S)
        self._bus.disconnect()
        await self._bus.wait_for_disconnect()

    def _advertise(self, peripheral):
        if peripheral not in self._known:
            self._known.add(peripheral)
            self._signal("/", MANAGER, "InterfacesAdded", "oa{sa{sv}}", peripheral.path, _device(peripheral))
        self._changed(peripheral.path, DEVICE, RSSI=peripheral.rssi)

    def _handle(self, message):
        if message.message_type is not MessageType.METHOD_CALL:
            return None
        self.calls.append(message.member)
        if self.errors.get(message.member):
            return Message.new_error(
                message, f"org.bluez.Error.{self.errors[message.member].pop(0)}", "Refused"
            )
        peripheral = next((each for each in self._peripherals if message.path.startswith(each.path)), None)
        if message.member == "GetManagedObjects":
            return Message.new_method_return(message, "a{oa{sa{sv}}}", [self._objects()])
        if peripheral is not None:
            return self._handle_device(message, peripheral)
        if message.member == "StartDiscovery":
            self._scanning.add(message.sender)
        elif message.member == "StopDiscovery":
            self._scanning.discard(message.sender)
        return Message.new_method_return(message)

    def _handle_device(self, message, peripheral):
        uuid = next(
            (each for each in peripheral.characteristics if peripheral.path_of(each) == message.path), None
        )
        if (message.member == "Connect" and not peripheral.in_range) or (uuid and not peripheral.connected):
            return Message.new_error(message, "org.bluez.Error.Failed", "Not connected")
        match message.member:
            case "Connect" | "Disconnect":
                self.set_connected(peripheral, message.member == "Connect")
            case "StartNotify":
                peripheral.subscribed.add(uuid)
            case "StopNotify":
                peripheral.subscribed.discard(uuid)
            case "ReadValue":
                return Message.new_method_return(message, "ay", [peripheral.values[uuid]])
            case "WriteValue":
                peripheral.writes.append(bytes(message.body[0]))
                peripheral.written(uuid, bytes(message.body[0]))
        return Message.new_method_return(message)

    def _objects(self):
        if not self._has_adapter:
            return {}
        adapter = _variants(Address="B8:27:EB:00:00:01", Powered=self.powered, Roles=["central"])
        objects = {ADAPTER: {"org.bluez.Adapter1": adapter}}
        for peripheral in self._known:
            objects[peripheral.path] = _device(peripheral)
            objects |= self._gatt(peripheral) if peripheral.connected else {}
        return objects

    def _gatt(self, peripheral):
        service = f"{peripheral.path}/service0001"
        props = _variants(UUID=peripheral.service, Device=peripheral.path, Primary=True)
        objects = {service: {"org.bluez.GattService1": props}}
        for uuid, flags in peripheral.characteristics.items():
            props = _variants(UUID=uuid, Service=service, Flags=list(flags), MTU=peripheral.mtu, Value=b"")
            objects[peripheral.path_of(uuid)] = {CHARACTERISTIC: props}
        return objects

    def _changed(self, path, interface, **props):
        body = interface, _variants(**props), []
        self._signal(path, "org.freedesktop.DBus.Properties", "PropertiesChanged", "sa{sv}as", *body)

    def _signal(self, path, interface, member, signature, *body):
        self._bus.send(Message.new_signal(path, interface, member, signature, list(body)))


def _variants(**props):
    return {key: Variant(_NAMED_SIGNATURES.get(key) or _SIGNATURES[type(v)], v) for key, v in props.items()}


def _device(peripheral):
    props = _variants(
        Address=peripheral.address,
        Name=peripheral.name,
        Alias=peripheral.name,
        Adapter=ADAPTER,
        UUIDs=[peripheral.service],
        RSSI=peripheral.rssi,
        Paired=False,
        Connected=peripheral.connected,
        ServicesResolved=peripheral.connected,
    )
    return {DEVICE: props}


@contextmanager
def private_bus(monkeypatch):
    """An empty bus that this process and its children take for the system's."""
    with tempfile.TemporaryDirectory() as folder:
        config = Path(folder) / "bus.conf"
        config.write_text(_CONFIG.format(socket=Path(folder) / "bus"))
        command = [needs.program("dbus-daemon", "dbus"), f"--config-file={config}", "--print-address"]
        with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as bus:
            try:
                address = bus.stdout.readline().strip()
                monkeypatch.setenv("DBUS_SYSTEM_BUS_ADDRESS", address)
                yield address
            finally:
                bus.terminate()


@contextmanager
def bluez(monkeypatch, *, adapter=True):
    with private_bus(monkeypatch) as address:
        daemon = Daemon(address, adapter=adapter)
        try:
            yield daemon
        finally:
            daemon.close()
