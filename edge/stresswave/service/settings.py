"""The service's own copy of the settings, and of each file that they name."""

import argparse
import json
from pathlib import Path
from typing import Any

from stresswave.control.keys import TrustedKeys
from stresswave.errors import InputError
from stresswave.model import load_model
from stresswave.model.shipped import MONTAGES
from stresswave.mqtt.options import broker_from
from stresswave.runtime.options import with_settings
from stresswave.runtime.settings import FORMAT
from stresswave.service.unit import SETTINGS
from stresswave.sources import source_from_args

_COPIES = {
    "model": "model.swm",
    "mqtt_password_file": "mqtt-password",
    "mqtt_ca": "mqtt-ca.pem",
    "mqtt_cert": "mqtt-cert.pem",
    "mqtt_key": "mqtt-key.pem",
}
_NOT_FOR_A_SERVICE = {
    "state_dir": "The service keeps its state in /var/lib/stresswave",
    "no_retry": "The service waits for its amplifier",
    "retake_baseline": "The service would take a new baseline at every start",
}


def settings_files(args: argparse.Namespace) -> dict[Path, bytes]:
    """What goes into /etc/stresswave for these options of `run`. Raises InputError if they cannot work."""
    defaults = vars(with_settings(argparse.Namespace(config=None)))
    chosen = {key: getattr(args, key) for key in defaults if key != "config"}
    chosen = {key: value for key, value in chosen.items() if value != defaults[key] or key == "device_id"}
    _check(args, chosen)

    files = {}
    for key, name in _COPIES.items():
        if key in chosen and not (key == "model" and chosen[key] in MONTAGES):
            files[SETTINGS.parent / name] = Path(chosen[key]).read_bytes()
            chosen[key] = name
    if args.mqtt and "mqtt_password_file" not in chosen and (password := broker_from(args).password):
        chosen["mqtt_password_file"] = _COPIES["mqtt_password_file"]
        files[SETTINGS.parent / chosen["mqtt_password_file"]] = password.encode()
    # Only public keys are copied: a folder of keys may hold the signing key too.
    keys = [key for path in chosen.pop("trust", ()) for key in _public_keys(path)]
    if keys:
        chosen["trust"] = [f"trusted-{number}.pub" for number in range(1, len(keys) + 1)]
        files |= {SETTINGS.parent / name: key for name, key in zip(chosen["trust"], keys, strict=True)}

    lines = ["# The flags of `stresswave run`. After a change: sudo systemctl restart stresswave"]
    lines += [f"{key} = {_toml(value)}" for key, value in {"format": FORMAT, **chosen}.items()]
    return files | {SETTINGS: "\n".join([*lines, ""]).encode()}


def _check(args: argparse.Namespace, chosen: dict[str, Any]) -> None:
    for key, reason in _NOT_FOR_A_SERVICE.items():
        if key in chosen:
            raise InputError(f"{reason}. Leave out --{key.replace('_', '-')}.")
    if source_from_args(args).status().kind == "file":
        raise InputError("A service needs an amplifier, not a file. To try it out, use --source simulated.")
    if args.model:
        load_model(args.model)
    if args.mqtt:
        broker_from(args).tls_context()
    if args.trust:
        TrustedKeys(args.trust).read()


def _public_keys(path: Path) -> list[bytes]:
    return [key.read_bytes() for key in (sorted(path.glob("*.pub")) if path.is_dir() else [path])]


def _toml(value: object) -> str:
    """JSON's strings, numbers, booleans and arrays are TOML's too."""
    return json.dumps(value, default=str, ensure_ascii=False)
