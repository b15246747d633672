"""`stresswave service`: the monitor as a systemd service that starts at boot."""

import argparse
import os
import sys
from pathlib import Path

from stresswave.errors import StresswaveError
from stresswave.runtime.options import add_run_arguments, with_settings
from stresswave.service import installation
from stresswave.service.settings import settings_files
from stresswave.service.unit import SETTINGS

_AFTERWARDS = {
    "install": f"The monitor is running, and starts at boot. Its settings are in {SETTINGS}.\n"
    "Follow it with: journalctl -fu stresswave",
    "uninstall": f"The service is gone. {SETTINGS.parent} and /var/lib/stresswave are kept.",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "`install` takes the flags of `run`, and saves them as the service's settings."
    parser.add_argument("action", choices=tuple(_AFTERWARDS))
    parser.add_argument("--dry-run", action="store_true", help="list the steps and change nothing")
    parser.add_argument(
        "--root", type=Path, metavar="DIR", help="write the files under DIR, and only list the commands"
    )
    add_run_arguments(parser)


def run(args: argparse.Namespace) -> int:
    root = args.root or Path("/")
    if args.action == "install":
        if args.config is None and "source" not in args and installation.under(root, SETTINGS).exists():
            args.config = installation.under(root, SETTINGS)
        steps = installation.install_plan(settings_files(with_settings(args)))
    elif installation.under(root, installation.UNIT).exists():
        steps = installation.removal_plan()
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
        print(_AFTERWARDS[args.action])
    return 0


def _check_machine(action: str) -> None:
    if not Path("/run/systemd/system").is_dir():
        raise StresswaveError("This computer does not run systemd. --root DIR writes the files for another.")
    if os.geteuid() != 0:
        raise StresswaveError(f"This needs root: sudo {sys.executable} -m stresswave service {action} ...")
