"""The flags of `stresswave label`."""

import argparse
from pathlib import Path

from stresswave.flags.types import number
from stresswave_host.choices import BODY_SIGNALS, CLEANING_PROTOCOLS, TRIAL_S
from stresswave_host.cli.flags.shared import add_manifest_arguments


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_manifest_arguments(parser)
    parser.add_argument(
        "--out",
        type=Path,
        metavar="NAME.csv",
        help="the cleaned manifest; NAME.trials.csv and NAME.html go beside it (default: *-clean.csv here)",
    )
    parser.add_argument(
        "--ratings",
        type=Path,
        metavar="FILE",
        help="self-ratings: path,start_s,end_s,stress (default: ratings.csv beside the manifest)",
    )
    parser.add_argument(
        "--review",
        type=Path,
        metavar="FILE",
        help="the choices saved from the page (default: review.csv beside the manifest)",
    )
    parser.add_argument(
        "--trial-seconds",
        type=number(10, 86_400),
        default=TRIAL_S,
        metavar="S",
        help=f"longer lines are cut into trials of about this length (default: {TRIAL_S:g})",
    )
    parser.add_argument(
        "--signals",
        type=_signals,
        default=BODY_SIGNALS,
        metavar="A,B,..",
        help=f"what the SVM may use, of {', '.join(BODY_SIGNALS)}; or none (default: all)",
    )
    parser.add_argument(
        "--compare",
        choices=CLEANING_PROTOCOLS,
        help="also measure, under this protocol, whether the cleaning helps",
    )
    parser.add_argument(
        "--recipe", default="default", metavar="NAME", help="for --compare (default: default)"
    )
    parser.add_argument("--json", action="store_true", help="print the summary as JSON")


def _signals(text: str) -> tuple[str, ...]:
    names = {name.strip().lower().replace("-", "_") for name in text.split(",")}
    if names != {"none"} and not names.issubset(BODY_SIGNALS):
        raise argparse.ArgumentTypeError(f"must be some of {', '.join(BODY_SIGNALS)}, or none, got {text!r}")
    return tuple(name for name in BODY_SIGNALS if name in names)
