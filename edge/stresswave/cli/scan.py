"""`stresswave scan`: what is plugged in or in range, each with its --source."""

import argparse
import json
import logging
import shlex
from dataclasses import asdict, dataclass

from stresswave.argument_types import number
from stresswave.mqtt.payloads import printable
from stresswave.sources import LinkError
from stresswave.sources.transports import ble
from stresswave.sources.transports.ports import serial_ports

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class _Found:
    """`likely` is false for a port that could be anything."""

    source: str
    transport: str
    description: str
    likely: bool = True


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--seconds",
        type=number(0, 600),
        default=5.0,
        metavar="S",
        help="how long to listen for Bluetooth devices; 0 skips them (default: 5)",
    )
    parser.add_argument("--lsl", action="store_true", help="also ask the network for LSL streams of EEG")
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def run(args: argparse.Namespace) -> int:
    found, problem = _serial() + (_lsl() if args.lsl else []), None
    if args.seconds:
        _log.info("Listening for Bluetooth amplifiers for %g s.", args.seconds)
        try:
            found += _bluetooth(args.seconds)
        except LinkError as error:
            problem = str(error)
            _log.warning("%s", problem)
    found.sort(key=lambda each: not each.likely)
    if args.json:
        print(json.dumps({"schema": 1, "found": list(map(asdict, found)), "bluetooth_problem": problem}))
    elif found:
        flags = [printable(f"--source {shlex.quote(each.source)}") for each in found]
        for flag, each in zip(flags, found, strict=True):
            print(f"{flag:<{max(map(len, flags))}}  # {printable(each.description)}")
    else:
        print("Nothing found. Plug the dongle in or switch the headset on, or try: --source simulated")
    return 0


def _serial() -> list[_Found]:
    return [
        _Found(f"{port.kind}:{port.path}", "serial", port.description)
        if port.kind
        else _Found(f"thinkgear:{port.path}", "serial", f"{port.description}; or cyton: or board:", False)
        for port in serial_ports()
    ]


def _bluetooth(seconds: float) -> list[_Found]:
    seen = ble.scan(seconds)
    names = [each.name for each in seen]
    return [
        _Found(
            f"{each.kind}:{each.name if names.count(each.name) == 1 else each.address}",
            "bluetooth",
            f"Bluetooth, {each.address}, {each.rssi_dbm} dBm",
        )
        for each in seen
    ]


def _lsl() -> list[_Found]:
    from stresswave.sources.lsl.driver import eeg_streams
    from stresswave.sources.transports.lsl_library import load_pylsl

    return [_Found(f"lsl:{name}", "lsl", "Lab Streaming Layer") for name in eeg_streams(load_pylsl(), 2.0)]
