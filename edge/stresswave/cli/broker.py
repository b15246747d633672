"""`stresswave broker`: sets up a secure Mosquitto, and says who may use it."""

import argparse
import json
import os
import shlex
from pathlib import Path

from stresswave.errors import InputError, StresswaveError
from stresswave.files import write_atomically
from stresswave.joining.accepting import accept
from stresswave.joining.joining_file import write_joining_file
from stresswave.joining.mosquitto import Mosquitto
from stresswave.joining.revoking import revoke
from stresswave.joining.secure_broker import SecureBroker, check_addresses, usual_addresses
from stresswave.joining.signing import own_key
from stresswave.joining.sudo import give_to_user, in_users_home
from stresswave.joining.users import HOME_ASSISTANT
from stresswave.mqtt import saved
from stresswave.mqtt.topics import check_device_id


def run(args: argparse.Namespace) -> int:
    if os.name != "posix":
        raise StresswaveError("Set the broker up on Linux or macOS. Any computer can `stresswave join` it.")

    mosquitto = Mosquitto.in_folder(args.dir) if args.dir else Mosquitto.of_system()
    mosquitto.check_usable()
    broker = SecureBroker.load(mosquitto)
    if broker is None and args.action != "setup":
        raise InputError(
            f"No broker is set up in {mosquitto.folder}. Run `stresswave broker setup` first, "
            "or give the --dir that you gave it."
        )
    with in_users_home():
        actions = {"setup": _set_up, "invite": _invite, "revoke": _revoke, "list": _list}
        print("\n".join(filter(None, actions[args.action](broker or SecureBroker(mosquitto), args))))
    return 0


def _set_up(broker: SecureBroker, args: argparse.Namespace) -> list[str | None]:
    broker.mosquitto.check_not_in_other_use()
    if args.port == 0:
        raise InputError("Others must know the broker's port. Give --port a number from 1 to 65535.")
    broker.port = args.port or broker.port
    if args.listen:
        broker.listen = None if args.listen in ("0.0.0.0", "::") else check_addresses([args.listen])[0]
    usual = [broker.listen] if broker.listen else usual_addresses()
    known = [] if args.listen else broker.addresses
    broker.addresses = check_addresses(args.address or [*known, *usual])
    own_key()
    broker.write_certificate()
    # Programs that are running as the operator keep their password.
    if not _is_saved_here(broker):
        give_to_user(accept(broker.invite(saved.OPERATOR, saved.OPERATOR), broker.own_address()))
    broker.write_users()
    broker.write_settings()
    return [
        f"The broker is set up in {broker.mosquitto.folder}, with TLS on port {broker.port}.",
        f"Others reach it as {' or '.join(broker.addresses)}. Commands here need no broker flags.",
        broker.mosquitto.restart(),
        f"Next, for each wearable: {_command(args, 'invite device NAME')}",
    ]


def _is_saved_here(broker: SecureBroker) -> bool:
    try:
        known = saved.read_connection(saved.connection_path(saved.OPERATOR)).broker
        authority = Path(known.ca_file or "").read_bytes()
        can_log_in = broker.users[saved.OPERATOR].has_password(known.password or "")
    except (ValueError, LookupError, OSError):
        return False
    is_ours = authority == (broker.mosquitto.folder / "authority.crt").read_bytes()
    return is_ours and can_log_in and (known.host, known.port) == (broker.own_address(), broker.port)


def _invite(broker: SecureBroker, args: argparse.Namespace) -> list[str | None]:
    if args.name is None and args.role in (saved.DEVICE, saved.OPERATOR):
        raise InputError(f"Give the {args.role} a name: {_command(args, f'invite {args.role} NAME')}")
    name = check_device_id(args.name or args.role)
    path, renewed = args.out or Path(f"{name}.join"), name in broker.users
    invitation = broker.invite(args.role, name, own_key())
    write_joining_file(path, invitation)
    give_to_user([path])
    broker.write_users()
    lines = [f"Wrote {path}. It holds a password: carry it privately, and delete it once it is used."]
    if args.role == HOME_ASSISTANT:
        write_atomically(
            authority := path.with_name(f"{path.stem}-authority.crt"), invitation.authority.encode()
        )
        give_to_user([authority])
        lines.append(
            "In Home Assistant, add the MQTT integration with an address, the port, the username and the "
            f"password from that file. Under its advanced options, upload {authority} as the custom CA."
        )
    else:
        lines.append(f"On the other computer: stresswave join {shlex.quote(path.name)}")
    return [
        *lines,
        f"The earlier password of {name} is void." if renewed else None,
        broker.mosquitto.reload(),
    ]


def _revoke(broker: SecureBroker, args: argparse.Namespace) -> list[str | None]:
    if args.name not in broker.users:
        raise InputError(f"The broker has no user {args.name[:80]!r}. See `{_command(args, 'list')}`.")
    return [f"{args.name} is revoked.", revoke(broker, args.name)]


def _list(broker: SecureBroker, args: argparse.Namespace) -> list[str | None]:
    if args.json:
        users = [{"name": name, "role": user.role} for name, user in broker.users.items()]
        return [json.dumps({"schema": 1, "addresses": broker.addresses, "port": broker.port, "users": users})]
    return [f"{user.role:<15}{name}" for name, user in broker.users.items()]


def _command(args: argparse.Namespace, words: str) -> str:
    if args.dir:
        return f"stresswave broker {words} --dir {shlex.quote(str(args.dir))}"
    return f"sudo stresswave broker {words}"
