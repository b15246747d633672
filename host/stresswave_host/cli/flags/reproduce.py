"""The flags of `stresswave reproduce`."""

import argparse
from pathlib import Path

from stresswave_host.cli.flags.shared import add_manifest_arguments


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_manifest_arguments(parser)
    parser.add_argument(
        "--out",
        type=Path,
        default=Path("reproduction.html"),
        metavar="FILE.html",
        help="default: %(default)s",
    )
    parser.add_argument(
        "--quick", action="store_true", help="a rough look: a few people and a short feature search"
    )
    parser.add_argument(
        "--cache-dir",
        type=Path,
        metavar="DIR",
        help="where finished work is kept, so that the same command resumes (default: ~/.cache/stresswave)",
    )
    parser.add_argument("--fresh", action="store_true", help="discard the work kept for this input")
    parser.add_argument("--json", action="store_true", help="print the figures as JSON")
