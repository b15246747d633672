"""The flags of `stresswave features`."""

import argparse
from pathlib import Path

from stresswave.choices import EVERY_FEATURE
from stresswave.cli.flags.shared import add_hop_argument, add_recording_arguments


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_recording_arguments(parser)
    add_hop_argument(parser)
    add = parser.add_argument
    add(
        "--recipe",
        default=EVERY_FEATURE,
        metavar="NAME",
        help="only a recipe's features, such as default or hosseini2015 (default: all the integer ones)",
    )
    add("--out", type=Path, metavar="FILE.csv", help="default: standard output")
