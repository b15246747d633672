"""The flags of `stresswave retrain`."""

import argparse
from pathlib import Path

from stresswave.mqtt.options import add_broker_arguments
from stresswave_host.cli.flags.shared import add_data_argument, add_key_argument


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("wearer", metavar="WEARER", help="the wearer's name")
    add(
        "--device-id",
        metavar="ID",
        help="the device to compare with and deploy to (default: the latest sitting's)",
    )
    add("--current", metavar="FILE.swm", help="compare with this model, not with the device's")
    add(
        "--recipe",
        metavar="NAME",
        help="train from nothing with this recipe (default: adapt the shipped model)",
    )
    add("--out", metavar="FILE.swm", type=Path, help="also write the new model here")
    add(
        "--deploy",
        nargs="?",
        choices=("if-better", "always"),
        const="if-better",
        help="send the new model to the device (default with this flag: if-better)",
    )
    add("--json", action="store_true", help="print the comparison as JSON")
    add_data_argument(parser)
    add_key_argument(parser)
    add_broker_arguments(parser, required=False)
