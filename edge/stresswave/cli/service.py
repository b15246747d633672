"""`stresswave service`: the monitor, or all of `start`, as a systemd service that starts at boot."""

import argparse
import os
import sys
from pathlib import Path

from stresswave.errors import InputError, StresswaveError
from stresswave.joining.sudo import in_users_home
from stresswave.service import installation
from stresswave.service.monitor_service import monitor_service
from stresswave.service.start_flags import given_options, start_flags
from stresswave.service.start_service import start_service
from stresswave.service.unit import SETTINGS, START_SETTINGS


def run(args: argparse.Namespace) -> int:
    root = args.root or Path("/")
    if (flags := start_flags(args)) and not args.start:
        raise InputError(f"{flags[0].partition('=')[0]} is a flag of `start`. Add --start, or leave it out.")
    if args.action == "install":
        with in_users_home():
            service = _service(args, root)
        steps, afterwards = service.steps, f"{service.summary}\nFollow it with: journalctl -fu stresswave"
    elif installation.under(root, installation.UNIT).exists():
        steps = installation.removal_plan()
        afterwards = f"The service is gone. {SETTINGS.parent} and all stored data are kept."
    else:
        print("The service is not installed.")
        return 0

    is_real = not args.dry_run and args.root is None
    if is_real:
        _check_machine(args.action)
    for step in steps:
        skipped = args.dry_run or (isinstance(step, installation.Command) and not is_real)
        print(f"{'to do' if skipped else 'doing'}: {step}", flush=True)
        if not skipped:
            installation.carry_out(step, root)
    if is_real:
        print(afterwards)
    return 0


def _service(args: argparse.Namespace, root: Path) -> installation.Service:
    if args.start:
        return start_service(args)
    if installation.under(root, START_SETTINGS).exists() and "source" not in (chosen := given_options(args)):
        if chosen:
            raise InputError(
                "The installed service runs `start`. To change it, give --start and all its flags."
            )
        unit = installation.under(root, installation.UNIT).read_text(encoding="utf-8")
        return installation.Service(installation.starting_steps(unit), "The service is restarted.")
    return monitor_service(args, root)


def _check_machine(action: str) -> None:
    if not Path("/run/systemd/system").is_dir():
        raise StresswaveError("This computer does not run systemd. --root DIR writes the files for another.")
    if os.geteuid() != 0:
        raise StresswaveError(f"This needs root: sudo {sys.executable} -m stresswave service {action} ...")
