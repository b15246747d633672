"""The flags that `deploy`, `rollback` and `command` share."""

import argparse
from pathlib import Path

from stresswave.argument_types import number
from stresswave.client.survey import survey
from stresswave.errors import InputError, StresswaveError
from stresswave.mqtt.options import add_broker_arguments, add_devices_argument, broker_from, devices_from
from stresswave.mqtt.saved import START, saved_device_id


def add_order_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--key", metavar="FILE", type=Path, help="the signing key (default: the one `stresswave keys` made)")
    add(
        "--timeout",
        metavar="S",
        type=number(0.1, 86_400),
        default=20.0,
        help="wait for a reply (default: 20)",
    )
    add("--json", action="store_true", help="print the result as JSON")
    add_broker_arguments(parser)


def add_target_arguments(parser: argparse.ArgumentParser) -> None:
    add_devices_argument(parser)
    parser.add_argument("--all", action="store_true", help="every device that the broker knows")


def targets_from(args: argparse.Namespace) -> list[str]:
    named = devices_from(args)
    if not (named or args.all) and isinstance(args.mqtt, Path) and (own := saved_device_id(START)):
        return [own]
    if bool(named) == args.all:
        raise InputError("Name the devices with --device-id ID, or give --all, but not both.")
    if named:
        return named
    broker = broker_from(args)
    if known := [sighting.device for sighting in survey(broker)]:
        return known
    raise StresswaveError(f"No device has reported to {broker}. Name one with --device-id.")
