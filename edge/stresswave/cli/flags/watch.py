"""The flags of `stresswave watch`."""

import argparse

from stresswave.flags.types import number
from stresswave.mqtt.options import add_broker_arguments, add_devices_argument


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_devices_argument(parser)
    parser.add_argument("--count", metavar="N", type=number(1, 1e15), help="stop after this many states")
    parser.add_argument("--live-only", action="store_true", help="leave out what comes late")
    parser.add_argument("--episodes", action="store_true", help="show only episodes, and count those")
    parser.add_argument("--json", action="store_true", help="print each message's object on a line")
    add_broker_arguments(parser)
