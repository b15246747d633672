"""The flags of `stresswave rollback`."""

import argparse

from stresswave_host.cli.flags.shared import add_order_arguments, add_target_arguments


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_target_arguments(parser)
    add_order_arguments(parser)
