"""The monitor alone as a service. It has a user of its own, and so its own copy of each file."""

import argparse
import sys
from pathlib import Path
from typing import Any

from stresswave.control.keys import TrustedKeys, default_key_dir
from stresswave.errors import InputError
from stresswave.joining.sudo import sudo_user
from stresswave.model.shipped import MONTAGES
from stresswave.mqtt import saved
from stresswave.mqtt.options import broker_from
from stresswave.runtime.options import with_settings
from stresswave.service.installation import USERS, Command, Remove, Service, Write, starting_steps, under
from stresswave.service.settings import check_amplifier, check_settings, settings_text
from stresswave.service.unit import SETTINGS, START_SETTINGS, program_folders, shipped_text, unit_text

_KEYS = SETTINGS.parent / "keys"
_COPIED_KEY = "copied-{}.pub"
_CERTIFICATES = {"mqtt_ca": "mqtt-ca.pem", "mqtt_cert": "mqtt-cert.pem", "mqtt_key": "mqtt-key.pem"}
_NOT_FOR_A_SERVICE = {
    "state_dir": "The service keeps its state in /var/lib/stresswave",
    "no_retry": "The service waits for its amplifier",
    "retake_baseline": "The service would take a new baseline at every start",
}


def monitor_service(given: argparse.Namespace, root: Path) -> Service:
    """With no source, the flags add to the installed settings. Raises InputError if they cannot work."""
    args = _options(given, under(root, SETTINGS))
    defaults = vars(with_settings(argparse.Namespace(config=None)))
    chosen = {key: getattr(args, key) for key in defaults if key != "config"}
    chosen = {key: value for key, value in chosen.items() if value != defaults[key] or key == "device_id"}
    for key, reason in _NOT_FOR_A_SERVICE.items():
        if key in chosen:
            raise InputError(f"{reason}. Leave out --{key.replace('_', '-')}.")
    check_amplifier(args)
    named = [place for place in chosen.pop("trust", ()) if place != under(root, _KEYS)]
    check_settings(argparse.Namespace(**vars(args) | {"trust": named}))

    files = _copy_login(args, chosen) | _copy_keys(named, chosen)
    if args.model and args.model not in MONTAGES:
        files[SETTINGS.parent / "model.swm"], chosen["model"] = Path(args.model).read_bytes(), "model.swm"
    comment = "The flags of `stresswave run`. After a change: sudo systemctl restart stresswave"
    files[SETTINGS] = settings_text(comment, chosen)
    copied = {_KEYS / path.name for path in under(root, _KEYS).glob(_COPIED_KEY.format("*"))}
    steps = [
        Write(USERS, shipped_text("stresswave.sysusers").encode(), 0o644),
        *(Write(path, data, 0o640) for path, data in files.items()),
        *map(Remove, sorted(copied.difference(files))),
        *([Remove(START_SETTINGS)] if under(root, START_SETTINGS).exists() else []),
        Command(f"systemd-sysusers {USERS}"),
        Command(f"chgrp -R stresswave {SETTINGS.parent}"),
        Command(f"chmod -R u=rwX,g=rX,o= {SETTINGS.parent}"),
        *starting_steps(unit_text(Path(sys.executable), program_folders())),
    ]
    summary = f"The monitor is running, and starts at boot. Its settings are in {SETTINGS}."
    if not args.mqtt:
        summary += "\nIt publishes nowhere: give --mqtt, or run `stresswave join` first."
    elif "trust" not in chosen:
        summary += "\nIt trusts no key, so it takes no models or commands."
    return Service(steps, summary)


def _options(given: argparse.Namespace, installed: Path) -> argparse.Namespace:
    if given.config is not None or "source" in given or not installed.exists():
        return with_settings(given)
    values: dict[str, Any] = {}
    joined = saved.find_connection(saved.DEVICE)
    if joined and "mqtt" not in given and joined.stat().st_mtime > installed.stat().st_mtime:
        values |= dict.fromkeys(("mqtt_username", "mqtt_password_file", *_CERTIFICATES))
        values |= {"mqtt": joined, "device_id": saved.read_connection(joined).device}
    return with_settings(argparse.Namespace(**values | vars(given) | {"config": installed}))


def _copy_login(args: argparse.Namespace, chosen: dict[str, Any]) -> dict[Path, bytes]:
    """Returns the files, and makes `chosen` name them."""
    for key in ("mqtt_password_file", *_CERTIFICATES):
        chosen.pop(key, None)
    if not args.mqtt:
        return {}
    broker, files = broker_from(args), {}
    chosen |= {"mqtt": broker.url} | ({"mqtt_username": broker.user} if broker.user else {})
    originals = (broker.ca_file, broker.cert_file, broker.key_file)
    for (key, name), original in zip(_CERTIFICATES.items(), originals, strict=True):
        if original:
            files[SETTINGS.parent / name], chosen[key] = Path(original).read_bytes(), name
    if broker.password:
        chosen["mqtt_password_file"] = "mqtt-password"
        files[SETTINGS.parent / "mqtt-password"] = f"{broker.password}\n".encode()
    return files


def _copy_keys(named: list[Path], chosen: dict[str, Any]) -> dict[Path, bytes]:
    """The keys that `run` would trust. Only public keys are copied: a folder may hold the signing key too."""
    if named:
        keys = [path.read_bytes() for path in TrustedKeys(named).by_file()]
        names = [f"trusted-{number}.pub" for number in range(1, len(keys) + 1)]
        chosen |= {"trust": names} if names else {}
        return {SETTINGS.parent / name: key for name, key in zip(names, keys, strict=True)}
    folders = [default_key_dir()]
    if sudo_user():  # For a key from `sudo stresswave keys --trust`.
        folders.append(Path("~root/.config/stresswave/keys").expanduser())
    found = [TrustedKeys([folder]).by_file() for folder in folders if folder.is_dir()]
    files = {
        _KEYS / _COPIED_KEY.format(key.id): path.read_bytes() for each in found for path, key in each.items()
    }
    chosen |= {"trust": [_KEYS.name]} if files else {}
    return files
