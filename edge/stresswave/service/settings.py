"""Checks and writes the settings of a `run` that something else will start: systemd, or `start`."""

import argparse
import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from stresswave.control.keys import load_public_key
from stresswave.errors import InputError
from stresswave.model import load_model
from stresswave.mqtt.options import broker_from
from stresswave.runtime.settings import FORMAT
from stresswave.sources import source_from_args


def check_settings(args: argparse.Namespace) -> None:
    """Raises InputError for options that cannot work, before anything is started with them."""
    source_from_args(args)
    if args.model:
        load_model(args.model)
    if args.mqtt:
        broker_from(args).tls_context()
    for place in args.trust or ():
        if not place.is_dir():
            load_public_key(place)


def check_amplifier(args: argparse.Namespace) -> None:
    if source_from_args(args).status().kind == "file":
        raise InputError("A service needs an amplifier, not a file. To try it out, use --source simulated.")


def settings_text(comment: str, values: Mapping[str, object]) -> bytes:
    """A file for `--config`."""
    given = {key: "none" if key == "mqtt" and value is None else value for key, value in values.items()}
    lines = [f"{key} = {_toml(value)}" for key, value in {"format": FORMAT, **given}.items()]
    return "\n".join([f"# {comment}", *lines, ""]).encode()


def with_absolute_paths(values: Mapping[str, Any]) -> dict[str, Any]:
    """In a settings file, a path would start at the file."""

    def absolute(value: Any) -> Any:
        if isinstance(value, list):
            return list(map(absolute, value))
        return value.absolute() if isinstance(value, Path) else value

    if values.get("model") and os.path.exists(values["model"]):
        values = {**values, "model": Path(values["model"])}
    return {key: absolute(value) for key, value in values.items()}


def _toml(value: object) -> str:
    """JSON's strings, numbers, booleans and arrays are TOML's too."""
    return json.dumps(value, default=str, ensure_ascii=False)
