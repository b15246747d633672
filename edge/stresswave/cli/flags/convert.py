"""The flags of `stresswave convert`."""

import argparse
from pathlib import Path

from stresswave.cli.flags.shared import add_recording_arguments


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_recording_arguments(parser)
    parser.add_argument("--out", type=Path, required=True, metavar="FILE", help="a .bdf or .csv file")
    parser.add_argument("--overwrite", action="store_true", help="replace FILE if it exists")
