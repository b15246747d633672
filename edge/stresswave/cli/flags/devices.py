"""The flags of `stresswave devices`."""

import argparse

from stresswave.flags.types import number
from stresswave.mqtt.options import add_broker_arguments, add_devices_argument


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_devices_argument(parser)
    parser.add_argument(
        "--wait", metavar="S", type=number(0.1, 600), default=1.0, help="how long to listen (default: 1)"
    )
    parser.add_argument(
        "--json", action="store_true", help="print a JSON list, with each device's whole health"
    )
    add_broker_arguments(parser)
