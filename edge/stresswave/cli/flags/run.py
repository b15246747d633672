"""The flags of `stresswave run`."""

import argparse

from stresswave.runtime.options import add_run_arguments


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_run_arguments(parser)
