"""The devices that the flags of `deploy` and `rollback` name."""

import argparse
from pathlib import Path

from stresswave.client.survey import survey
from stresswave.errors import InputError, StresswaveError
from stresswave.mqtt.options import broker_from, devices_from
from stresswave.mqtt.saved import START, saved_device_id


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
