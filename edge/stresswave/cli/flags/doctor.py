"""The flags of `stresswave doctor`."""

import argparse

from stresswave.runtime.options import add_run_arguments


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "Give it the flags or the --config of your `run`. The exit code is 1 if a check fails."
    add_run_arguments(parser)
