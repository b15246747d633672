"""The flags of `stresswave command`."""

import argparse
from pathlib import Path

from stresswave.mqtt.options import add_device_argument
from stresswave_host.cli.flags.shared import add_data_argument, add_order_arguments

ACTIONS = (
    "retake-baseline",
    "set-wearer",
    "store-check",
    "erase-wearer",
    "marker",
    "start-recording",
    "stop-recording",
    "list-recordings",
    "fetch-recording",
    "delete-recording",
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("action", choices=ACTIONS, metavar="ACTION", help=", ".join(ACTIONS))
    parser.add_argument(
        "value",
        nargs="?",
        metavar="VALUE",
        help="a wearer, a score, a marker's text, or a recording's name or label",
    )
    add_device_argument(parser, "the device")
    parser.add_argument(
        "--out", metavar="DIR", type=Path, default=Path(), help="where to put a fetched recording"
    )
    add_data_argument(parser)
    add_order_arguments(parser)
