"""The options of `start`, which `service install --start` takes too."""

import argparse
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from stresswave.errors import InputError
from stresswave.mqtt.saved import config_dir
from stresswave.network import port_number
from stresswave.runtime.options import add_run_arguments

EVERY_ADDRESS = "0.0.0.0"
NOT_FOR_START = {
    "json": "`stresswave watch --json` prints the states",
    "no_retry": "`start` waits for its amplifier",
    "retake_baseline": "The page retakes the baseline",
}


def add_start_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("page and private broker").add_argument
    add("--port", metavar="PAGE", type=port_number, help="the page's port (default: 8750; 0 picks one)")
    add("--mqtt-port", metavar="BROKER", type=port_number, help="default: the first free one from 1883")
    add(
        "--phone",
        metavar="ADDRESS",
        nargs="?",
        const=EVERY_ADDRESS,
        help="serve the page to the network, with a token and a QR code (default: on every address)",
    )


def start_flags(args: argparse.Namespace) -> list[str]:
    """Those of `add_start_arguments` that were given."""
    values = {"--port": args.port, "--mqtt-port": args.mqtt_port, "--phone": args.phone}
    return [f"{flag}={value}" for flag, value in values.items() if value is not None]


def given_options(args: argparse.Namespace) -> dict[str, Any]:
    """The options of `run` that the flags or their --config set, with no defaults."""
    from stresswave.runtime.settings import read_settings

    add_run_arguments(parser := argparse.ArgumentParser(add_help=False))
    actions = [action for action in parser._actions if action.dest != "config"]
    chosen = read_settings(args.config, actions) if args.config else {}
    return chosen | {action.dest: getattr(args, action.dest) for action in actions if action.dest in args}


def check_start_options(chosen: Mapping[str, Any], mqtt_port: int | None) -> None:
    for key, reason in NOT_FOR_START.items():
        if chosen.get(key):
            raise InputError(f"{reason}. Leave out --{key.replace('_', '-')}.")
    if chosen.get("mqtt") and mqtt_port is not None:
        raise InputError("--mqtt-port is for the private broker, which --mqtt replaces. Leave one out.")
    if not chosen.get("mqtt") and (login := [key for key in chosen if key.startswith("mqtt_")]):
        raise InputError(f"--{login[0].replace('_', '-')} is for a broker of your own. Add --mqtt URL.")


def remembered_path() -> Path:
    """Where `start` keeps its choice of amplifier."""
    return config_dir() / "start.toml"
