"""The flags of `stresswave broker`."""

import argparse
from pathlib import Path

from stresswave.joining.users import ROLES
from stresswave.network import port_number


def add_arguments(parser: argparse.ArgumentParser) -> None:
    actions = parser.add_subparsers(dest="action", required=True, metavar="ACTION")

    def action(name: str, summary: str) -> argparse.ArgumentParser:
        own = actions.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        own.add_argument(
            "--dir",
            metavar="DIR",
            type=Path,
            help="a Mosquitto that you start yourself from this folder, with no root (default: the system's)",
        )
        return own

    add = action(
        "setup", "write the certificate, users and access list; again, it keeps the users"
    ).add_argument
    add(
        "--address",
        metavar="NAME",
        action="append",
        help="a name or number at which others reach this computer; repeat it for several (default: its own)",
    )
    add("--port", metavar="N", type=port_number, help="default: 8883")
    add("--listen", metavar="ADDRESS", help="listen on this address only (default: on all)")
    add = action("invite", "add a user, or renew their password, and write their joining file").add_argument
    add("role", choices=ROLES, help="a viewer gets states and no EEG; an operator sees all, and sends orders")
    add("name", nargs="?", metavar="NAME", help="a device's id, or any other user's name (default: the role)")
    add("--out", metavar="FILE", type=Path, help="default: NAME.join")
    action("revoke", "shut a user out at once").add_argument("name", metavar="NAME")
    action("list", "list the users").add_argument("--json", action="store_true", help="print them as JSON")
