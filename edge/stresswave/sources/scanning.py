"""What is plugged in or in range, each with the text that opens it."""

from dataclasses import dataclass

from stresswave.sources.core.driver import LinkError
from stresswave.sources.transports.ports import serial_ports

_LSL_S = 2.0


@dataclass(frozen=True)
class Found:
    """`source` is the value for `--source`, or for `--heart` if this is a strap.

    `likely` is false for a port that could be anything.
    """

    source: str
    transport: str
    description: str
    likely: bool = True


@dataclass(frozen=True)
class InReach:
    """The likely amplifiers come first. `bluetooth_problem` says why there was no listening, and the fix."""

    amplifiers: tuple[Found, ...]
    straps: tuple[Found, ...]
    bluetooth_problem: str | None


def scan(seconds: float = 5.0, *, lsl: bool = False) -> InReach:
    """List the serial ports, and listen to Bluetooth for `seconds`, which may be 0. Nothing is opened."""
    found, problem = _serial() + (_lsl() if lsl else []), None
    try:
        found += _bluetooth(seconds) if seconds else []
    except LinkError as error:
        problem = str(error)
    straps = tuple(each for each in found if each.source.startswith("strap:"))
    amplifiers = sorted((each for each in found if each not in straps), key=lambda each: not each.likely)
    return InReach(tuple(amplifiers), straps, problem)


def _serial() -> list[Found]:
    return [
        Found(f"{port.kind}:{port.path}", "serial", port.description)
        if port.kind
        else Found(f"thinkgear:{port.path}", "serial", f"{port.description}; or cyton: or board:", False)
        for port in serial_ports()
    ]


def _bluetooth(seconds: float) -> list[Found]:
    from stresswave.sources.transports import ble

    seen = ble.scan(seconds)
    names = [each.name for each in seen]
    return [
        Found(
            f"{each.kind}:{each.name if names.count(each.name) == 1 else each.address}",
            "bluetooth",
            f"Bluetooth, {each.address}, {each.rssi_dbm} dBm",
        )
        for each in seen
    ]


def _lsl() -> list[Found]:
    from stresswave.sources.lsl.driver import eeg_streams
    from stresswave.sources.transports.lsl_library import load_pylsl

    return [Found(f"lsl:{name}", "lsl", "Lab Streaming Layer") for name in eeg_streams(load_pylsl(), _LSL_S)]
