"""The computer's serial ports, and which amplifier each is likely to be."""

import os
from dataclasses import dataclass
from pathlib import Path

from serial.tools import list_ports

_BY_USB_ID = {
    (0x0403, 0x6015): ("cyton", "an FT231X, as in the Cyton's dongle"),
    (0x2E8A, None): ("board", "a Raspberry Pi Pico"),
    (0x303A, None): ("board", "an ESP32"),
}
_STEADY_NAMES = Path("/dev/serial/by-id")


@dataclass(frozen=True)
class Port:
    """`path` survives replugging, where the system has such a name. `kind` is None if it is unknown."""

    path: str
    kind: str | None
    description: str


def serial_ports() -> list[Port]:
    """Likely amplifiers come first. The ports of a PC's mainboard, which are always listed, are left out."""
    steady = {os.path.realpath(link): str(link) for link in sorted(_STEADY_NAMES.glob("*"))}
    ports = []
    for found in list_ports.comports():
        if found.vid is None and found.device.startswith("/dev/ttyS"):
            continue
        known = (
            value for (vid, pid), value in _BY_USB_ID.items() if found.vid == vid and pid in (found.pid, None)
        )
        kind, description = next(known, (None, found.description.replace("n/a", "a serial port")))
        if "rfcomm" in found.device or "mindwave" in found.device.lower():
            kind, description = "thinkgear", "a Bluetooth serial port, as for a MindWave"
        ports.append(Port(steady.get(found.device, found.device), kind, description))
    return sorted(ports, key=lambda port: (port.kind is None, port.path))
