"""All of `start` as a service. It runs as the user who installs it, with their keys and history."""

import argparse
import getpass
import importlib.util
import os
import sys
from pathlib import Path

from stresswave.errors import InputError, StresswaveError
from stresswave.installing import install_command
from stresswave.joining.sudo import sudo_user
from stresswave.mqtt.broker import PASSWORD_VARIABLE
from stresswave.runtime.options import with_settings
from stresswave.service.installation import Service, Write, starting_steps
from stresswave.service.settings import check_amplifier, check_settings, settings_text, with_absolute_paths
from stresswave.service.start_flags import check_start_options, given_options, remembered_path, start_flags
from stresswave.service.unit import START_SETTINGS, start_unit_text


def start_service(args: argparse.Namespace) -> Service:
    if importlib.util.find_spec("aiohttp") is None:
        raise StresswaveError(f"`start` needs the host extra: {install_command('host')}")
    chosen = given_options(args)
    check_start_options(chosen, args.mqtt_port)
    if not (chosen.get("source") or remembered_path().exists()):
        raise InputError(
            "The service must know its amplifier. Run `stresswave start` once, or give --source."
        )
    if chosen.get("mqtt") and os.environ.get(PASSWORD_VARIABLE) and "mqtt_password_file" not in chosen:
        raise InputError(f"The service does not get {PASSWORD_VARIABLE}. Give --mqtt-password-file FILE.")
    remembered = None if chosen.get("source") else remembered_path()
    options = with_settings(argparse.Namespace(**{"config": remembered, "mqtt": None} | chosen))
    check_amplifier(options)
    check_settings(options)

    user = account.name if (account := sudo_user()) else getpass.getuser()
    folders = [f"XDG_{kind}_HOME" for kind in ("CONFIG", "STATE", "DATA")]
    environment = {name: os.environ[name] for name in folders if os.environ.get(name)}
    comment = "Flags of `stresswave start`. After a change: sudo systemctl restart stresswave"
    steps = [
        Write(START_SETTINGS, settings_text(comment, with_absolute_paths(chosen)), 0o644),
        *starting_steps(start_unit_text(Path(sys.executable), start_flags(args), user, environment)),
    ]
    return Service(
        steps, f"`stresswave start` is running as {user}, and starts at boot. Its log has the address."
    )
