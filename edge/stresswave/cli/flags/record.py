"""The flags of `stresswave record`."""

import argparse
from pathlib import Path

from stresswave.flags.recorder import add_recorder_arguments
from stresswave.flags.source import add_retry_argument, add_source_arguments
from stresswave.flags.types import number


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "Each line on standard input becomes a marker: type its text and press Enter."
    add_source_arguments(parser)
    add_retry_argument(parser)
    parser.add_argument(
        "--out",
        type=Path,
        default=Path(),
        metavar="PATH",
        help="a new .bdf file, or a folder for numbered ones (default: this folder)",
    )
    parser.add_argument("--seconds", type=number(1, 1e8), metavar="S", help="stop after this long")
    parser.add_argument("--label", help="put this in the files' names; the quota then never deletes them")
    parser.add_argument("--json", action="store_true", help="print a summary as JSON")
    add_recorder_arguments(parser, quota_mb=None)
