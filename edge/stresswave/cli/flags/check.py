"""The flags of `stresswave check`."""

import argparse

from stresswave.flags.source import add_retry_argument, add_source_arguments
from stresswave.flags.types import number

DEFAULT_S = 10.0
STRAP_S = 20.0
"""A strap has to be found and connected as well."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = (
        "The exit code is 0 if every electrode, and any heart sensor, is good at the end, and 1 if not."
    )
    add_source_arguments(parser)
    add_retry_argument(parser)
    parser.add_argument(
        "--seconds",
        type=number(2, 86_400),
        metavar="S",
        help=f"stop after this much signal (default: at Ctrl-C on a terminal, else {DEFAULT_S:g}, "
        f"or {STRAP_S:g} with a strap)",
    )
    parser.add_argument(
        "--no-impedance", action="store_true", help="skip the measurement at the start (Cyton and Ganglion)"
    )
    parser.add_argument("--json", action="store_true", help="print the result as JSON")
