"""The flags of `stresswave service`."""

import argparse
from pathlib import Path

from stresswave.runtime.options import add_run_arguments
from stresswave.service.start_flags import add_start_arguments


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "`install` takes the flags of `run`, and saves them as the service's settings."
    parser.add_argument("action", choices=("install", "uninstall"))
    parser.add_argument(
        "--start", action="store_true", help="run all of `stresswave start`, as you, not the monitor alone"
    )
    parser.add_argument("--dry-run", action="store_true", help="list the steps and change nothing")
    parser.add_argument(
        "--root", type=Path, metavar="DIR", help="write the files under DIR, and only list the commands"
    )
    add_start_arguments(parser)
    add_run_arguments(parser)
