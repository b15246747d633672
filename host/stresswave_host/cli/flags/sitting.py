"""The flags of `stresswave sitting`."""

import argparse

from stresswave.mqtt.options import add_broker_arguments, add_device_argument
from stresswave_host.cli.flags.shared import add_data_argument, add_key_argument, add_timing_arguments
from stresswave_host.sittings.plan import TASKS


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("wearer", metavar="WEARER", help="the wearer's name")
    add_device_argument(parser, "the device that they wear")
    add("--task", choices=TASKS, default="mixed", help="default: mixed. Pictures need the dashboard")
    add("--check", action="store_true", help="record nothing, and score the running model on the wearer")
    add("--consent", action="store_true", help="the wearer has agreed to be recorded, so do not ask")
    add("--no-prompts", action="store_true", help="go from block to block with no keys and no ratings")
    add("--skip-fit-check", action="store_true", help="start even if an electrode is poor")
    add("--json", action="store_true", help="print the result as JSON")
    add_data_argument(parser)
    add_key_argument(parser)
    add_timing_arguments(parser)
    add_broker_arguments(parser)
