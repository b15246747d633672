"""The flags that say how to reach the broker, for every command that uses one."""

import argparse
import os
from pathlib import Path

from stresswave.errors import InputError
from stresswave.mqtt.broker import PASSWORD_VARIABLE, VERSIONS, Broker
from stresswave.mqtt.topics import check_device_id

_MAX_PASSWORD_BYTES = 8192


def add_broker_arguments(parser: argparse.ArgumentParser, *, required: bool = True) -> None:
    add = parser.add_argument_group("broker").add_argument
    add("--mqtt", metavar="URL", required=required, help="mqtt://HOST:PORT, or mqtts://HOST:PORT for TLS")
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
    user = Broker(args.mqtt, username=args.mqtt_username).user
    if args.mqtt_password_file is not None:
        password: str | None = _read_password(args.mqtt_password_file)
    else:
        password = (os.environ.get(PASSWORD_VARIABLE) or None) if user else None
    return Broker(
        args.mqtt,
        username=user,
        password=password,
        ca_file=args.mqtt_ca,
        cert_file=args.mqtt_cert,
        key_file=args.mqtt_key,
        version=args.mqtt_version,
    )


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
