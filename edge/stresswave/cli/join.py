"""`stresswave join`."""

import argparse
from pathlib import Path

from stresswave.errors import InputError, StresswaveError
from stresswave.joining.accepting import accept, answering_address, try_login
from stresswave.joining.joining_file import read_joining_file
from stresswave.joining.sudo import give_to_user, in_users_home
from stresswave.mqtt import saved


def run(args: argparse.Namespace) -> int:
    if (args.file is None) != args.forget:
        raise InputError("Give a joining file from `stresswave broker invite`, or --forget, but not both.")
    with in_users_home():
        print(_forget() if args.forget else _join(args.file, offline=args.offline))
    return 0


def _join(path: Path, *, offline: bool) -> str:
    invitation = read_joining_file(path)
    address = invitation.addresses[0] if offline else answering_address(invitation)
    if address is None:
        raise StresswaveError(
            f"The broker does not answer on port {invitation.port} of {' or '.join(invitation.addresses)}. "
            "Check that it is running, and the firewall. To join all the same, add --offline."
        )
    if not offline:
        try:
            try_login(invitation, address)
        except StresswaveError as error:
            cause = str(error).partition(". ")[0]
            raise StresswaveError(
                f"{cause}. The file may be out of date: make another with `stresswave broker invite`."
            ) from None
    give_to_user(accept(invitation, address))
    lines = [f"Joined {invitation.url(address)} as {invitation.username}. You can delete {path} now."]
    if invitation.role != saved.DEVICE:
        return "\n".join([*lines, "`stresswave watch` shows the states."])
    if invitation.trusted_key:
        lines.append(f"This device takes models and commands that are signed by {invitation.trusted_key.id}.")
    return "\n".join(
        [*lines, "`stresswave run` publishes there, and so does `sudo stresswave service install`."]
    )


def _forget() -> str:
    paths = [saved.connection_path(role) for role in (saved.DEVICE, saved.OPERATOR, saved.VIEWER)]
    known = [path for path in paths if path.exists()]
    for path in known:
        path.unlink()
        path.with_suffix(".crt").unlink(missing_ok=True)
    if not known:
        return "No connection is saved."
    return "The saved connections are deleted. Trusted keys are kept: `stresswave keys --list` shows them."
