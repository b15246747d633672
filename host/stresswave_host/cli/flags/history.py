"""The flags of `stresswave history`."""

import argparse
from pathlib import Path

from stresswave.mqtt.options import add_broker_arguments
from stresswave_host.cli.flags.shared import add_data_argument, add_key_argument

ACTIONS = ("summary", "episodes", "export", "delete")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "action",
        nargs="?",
        choices=ACTIONS,
        default="summary",
        help="default: summary, the time in each state",
    )
    add("--wearer", metavar="NAME", help="this wearer only")
    add("--device-id", metavar="ID", help="this device only")
    add("--from", dest="first", metavar="DAY", help="the first day, like 2026-12-18 or today")
    add("--to", dest="last", metavar="DAY", help="the last day")
    add("--weeks", action="store_true", help="sum up by week, not by day")
    add("--episodes", action="store_true", help="export the episodes and their notes, not the states")
    add("--out", metavar="FILE.csv", type=Path, help="where to export (default: standard output)")
    add("--yes", action="store_true", help="delete without asking")
    add("--json", action="store_true", help="print the summary, the episodes, or what was deleted, as JSON")
    add_data_argument(parser)
    add_key_argument(parser)
    add_broker_arguments(parser, required=False)
