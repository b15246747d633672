"""The flags of `stresswave firmware`."""

import argparse
from pathlib import Path

from stresswave_host.firmware.source import boards

_ACTIONS = {
    "build": "compile into a folder",
    "install": "compile and copy to a board",
    "selftest": "test the ADS1299 and its wiring",
    "measure": "time standalone mode on the board",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "action", choices=_ACTIONS, help="; ".join(f"{name}: {what}" for name, what in _ACTIONS.items())
    )
    parser.add_argument("--board", choices=boards(), help="default: what is attached, and pico-w for build")
    parser.add_argument("--port", help="default: the only Pico or ESP32-S3 on USB")
    parser.add_argument("--settings", type=Path, metavar="FILE.json", help="default: the board keeps its own")
    parser.add_argument("--model", metavar="FILE.swm", help="for standalone mode; default: the shipped one")
    parser.add_argument("--ca", type=Path, metavar="FILE", help="the broker's certificate authority, for TLS")
    parser.add_argument(
        "--join", type=Path, metavar="FILE.join", help="take the name, broker and login from a joining file"
    )
    parser.add_argument("--out", type=Path, metavar="FOLDER", help="default: build/firmware/BOARD")
    parser.add_argument("--json", action="store_true", help="print the result as JSON")
