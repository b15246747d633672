"""The flags of `stresswave deploy`."""

import argparse
from pathlib import Path

from stresswave_host.cli.flags.shared import add_order_arguments, add_target_arguments


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("bundle", metavar="FILE.swm", type=Path, help="the model")
    add_target_arguments(parser)
    parser.add_argument("--no-wait", action="store_true", help="succeed once the broker holds the model")
    add_order_arguments(parser)
