"""The flags of `stresswave train`."""

import argparse
from pathlib import Path

from stresswave.flags.source import add_recorded_heart_argument
from stresswave_host.cli.flags.shared import add_manifest_arguments


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_manifest_arguments(parser)
    add_recorded_heart_argument(parser)
    parser.add_argument("--out", type=Path, required=True, metavar="FILE.swm", help="the bundle to write")
    start = parser.add_mutually_exclusive_group()
    start.add_argument("--recipe", default="default", metavar="NAME", help="default: default")
    start.add_argument(
        "--adapt",
        nargs="?",
        const="",
        metavar="MODEL",
        help="start from this model, or from the shipped one that fits, and adapt it to one person",
    )
    parser.add_argument(
        "--target",
        choices=("edge", "micropython"),
        default="edge",
        help="micropython keeps the model within the amplifier board's budget (default: edge)",
    )
    parser.add_argument("--name", help="what the model is shown as (default: the file's name)")
    parser.add_argument("--credit", metavar="TEXT", help="who to credit for the data, kept in the model card")
    parser.add_argument("--json", action="store_true", help="print the model's id and card as JSON")
