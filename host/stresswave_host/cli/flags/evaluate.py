"""The flags of `stresswave evaluate`."""

import argparse
from pathlib import Path

from stresswave.choices import MAX_BASELINE_S, WINDOW_S
from stresswave.flags.source import add_recorded_heart_argument
from stresswave.flags.types import number
from stresswave_host.choices import PROTOCOLS
from stresswave_host.cli.flags.shared import add_manifest_arguments


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_manifest_arguments(parser)
    add_recorded_heart_argument(parser)
    parser.add_argument(
        "more", nargs="*", type=Path, metavar="MANIFEST", help="other data sets, for --protocol dataset"
    )
    parser.add_argument("--protocol", choices=PROTOCOLS, default="baseline", help="default: baseline")
    subject = parser.add_mutually_exclusive_group()
    subject.add_argument("--recipe", default="default", metavar="NAME", help="default: default")
    subject.add_argument("--model", metavar="FILE", help="score this model, on people it was not trained on")
    parser.add_argument(
        "--baseline-seconds",
        type=number(WINDOW_S, MAX_BASELINE_S),
        default=60.0,
        metavar="S",
        help="default: 60",
    )
    parser.add_argument("--report", type=Path, metavar="FILE.html", help="also write a page of all protocols")
    parser.add_argument("--json", action="store_true", help="print the figures as JSON")
