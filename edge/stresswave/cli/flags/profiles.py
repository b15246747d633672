"""The flags of `stresswave profiles`."""

import argparse
from pathlib import Path

from stresswave.files import default_state_dir


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "To save one, give --profile NAME to `run` or `classify`."
    parser.add_argument("--delete", metavar="NAME", help="delete this profile")
    parser.add_argument("--state-dir", type=Path, default=default_state_dir(), metavar="DIR")
    parser.add_argument("--json", action="store_true", help="print JSON")
