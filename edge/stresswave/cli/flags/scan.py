"""The flags of `stresswave scan`."""

import argparse

from stresswave.flags.types import number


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
