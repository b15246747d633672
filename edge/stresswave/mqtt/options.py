"""The flags that say how to reach the broker, for every command that uses one."""

import argparse
import os
from dataclasses import replace
from pathlib import Path

from stresswave.errors import InputError
from stresswave.mqtt import saved
from stresswave.mqtt.broker import PASSWORD_VARIABLE, VERSIONS, Broker
from stresswave.mqtt.topics import check_device_id

_MAX_PASSWORD_BYTES = 8192


def add_broker_arguments(
    parser: argparse.ArgumentParser, *, required: bool = True, as_device: bool = False
) -> None:
    """`args.mqtt` is the URL that was given, else the path of a saved connection, else None."""
    roles = (saved.DEVICE,) if as_device else (saved.START, saved.OPERATOR, saved.VIEWER, saved.DEVICE)
    add = parser.add_argument_group("broker").add_argument
    add(
        "--mqtt",
        metavar="URL",
        type=_url,
        default=saved.find_connection(*roles),
        help="mqtt://HOST:PORT, or mqtts://HOST:PORT for TLS, with commas between a cluster's nodes"
        f"{'' if required else '; or none'} "
        f"(default: the one saved by {'`join`' if as_device else '`start`, `broker` or `join`'})",
    )
    add("--mqtt-username", metavar="NAME", help="the user to log in as")
    add(
        "--mqtt-password-file",
        metavar="FILE",
        type=Path,
        help=f"a file that holds the password (default: the variable {PASSWORD_VARIABLE})",
    )
    add("--mqtt-ca", metavar="FILE", type=Path, help="the broker's authority (default: the system's)")
    add("--mqtt-cert", metavar="FILE", type=Path, help="a client certificate")
    add("--mqtt-key", metavar="FILE", type=Path, help="the client certificate's key")
    add("--mqtt-version", choices=VERSIONS, default="auto", help="default: try 5, then 3.1.1")


def broker_from(args: argparse.Namespace) -> Broker:
    """Flags replace the parts of a saved connection. A saved login never goes to another broker."""
    if args.mqtt is None:
        raise InputError(
            "No broker is known. Give --mqtt URL, leave `stresswave start` running, or run `stresswave join`."
        )
    is_saved = isinstance(args.mqtt, Path)
    broker = saved.read_connection(args.mqtt).broker if is_saved else saved.broker_at(args.mqtt)
    if args.mqtt_username:
        broker = replace(broker, username=args.mqtt_username, password=None)
    if args.mqtt_password_file is not None:
        password: str | None = _read_password(args.mqtt_password_file)
    else:
        password = (broker.password or os.environ.get(PASSWORD_VARIABLE) or None) if broker.user else None
    return replace(
        broker,
        username=broker.user,
        password=password,
        ca_file=args.mqtt_ca or broker.ca_file,
        cert_file=args.mqtt_cert or broker.cert_file,
        key_file=args.mqtt_key or broker.key_file,
        version=broker.version if args.mqtt_version == "auto" else args.mqtt_version,
    )


def add_device_argument(parser: argparse.ArgumentParser, help: str) -> None:
    """For a command that needs exactly one device."""
    own = saved.saved_device_id(saved.START)
    help += " (default: that of a running `start`)"
    parser.add_argument("--device-id", metavar="ID", default=own, required=own is None, help=help)


def add_devices_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--device-id",
        metavar="ID",
        action="append",
        default=[],
        help="this device only; repeat it, or use commas, for several",
    )


def devices_from(args: argparse.Namespace) -> list[str]:
    named = [check_device_id(part.strip()) for value in args.device_id for part in value.split(",")]
    return list(dict.fromkeys(named))


def _url(text: str) -> str | None:
    return None if text.strip().lower() in ("", "none") else text


def _read_password(path: Path) -> str:
    with path.open("rb") as file:
        data = file.read(_MAX_PASSWORD_BYTES + 1)
    encoding = "utf-16" if data.startswith((b"\xff\xfe", b"\xfe\xff")) else "utf-8-sig"
    try:
        password = data.decode(encoding).rstrip("\r\n")
    except UnicodeDecodeError:
        password = ""
    if not password or "\n" in password or len(data) > _MAX_PASSWORD_BYTES:
        raise InputError(f"{path} must hold the password alone, on one line of UTF-8 text.")
    return password
