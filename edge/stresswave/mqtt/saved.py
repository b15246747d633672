"""Connections that are saved on this computer, so that commands need no broker flags.

There is one for each role that `join` took in, and one for `start`, which counts only while that runs.
"""

import json
import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, fields
from pathlib import Path

from stresswave.errors import InputError, StresswaveError
from stresswave.files import write_atomically
from stresswave.mqtt.broker import Broker
from stresswave.mqtt.topics import check_device_id
from stresswave.network import LOOPBACK

FORMAT = 1
DEVICE, OPERATOR, VIEWER, START = "device", "operator", "viewer", "start"

_FILES = ("ca_file", "cert_file", "key_file")
_MAX_BYTES = 2**16
_HAND_OVER_S = 8.0


@dataclass(frozen=True)
class SavedConnection:
    """`device` is the id of the device on this computer, if there is one."""

    broker: Broker
    device: str | None = None


def config_dir() -> Path:
    return Path(os.environ.get("XDG_CONFIG_HOME") or Path.home() / ".config") / "stresswave"


def connection_path(role: str) -> Path:
    return config_dir() / "connections" / f"{role}.json"


def find_connection(*roles: str) -> Path | None:
    """The file of the first of these roles that has one."""
    for role in roles:
        if os.path.exists(path := connection_path(role)) and (role != START or start_is_running()):
            return path
    return None


def save_connection(role: str, connection: SavedConnection) -> Path:
    broker = {field.name: getattr(connection.broker, field.name) for field in fields(Broker) if field.init}
    path = connection_path(role)
    for name in _FILES:
        if broker[name]:
            file = Path(broker[name]).absolute()
            broker[name] = file.name if file.parent == path.parent else str(file)
    content = {"format": FORMAT, "device": connection.device, "broker": broker}
    write_atomically(path, json.dumps(content, indent=2).encode(), private=True)
    return path


def read_connection(path: Path) -> SavedConnection:
    with path.open("rb") as file:
        data = file.read(_MAX_BYTES)
    try:
        content = json.loads(data)
        if content["format"] == FORMAT:
            broker = {name: str(value) for name, value in content["broker"].items() if value is not None}
            broker |= {name: str(path.parent / broker[name]) for name in _FILES if name in broker}
            return SavedConnection(Broker(**broker), content["device"] and check_device_id(content["device"]))
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError):
        raise InputError(
            f"The saved connection {path} is damaged. Run `stresswave join` again, or give --mqtt."
        ) from None
    raise InputError(f"The saved connection {path} is from a newer Stresswave. Upgrade this one.")


def saved_device_id(role: str) -> str | None:
    """None too if the file is damaged, which whoever connects with it will report."""
    with suppress(InputError, OSError):
        if path := find_connection(role):
            return read_connection(path).device
    return None


def broker_at(url: str) -> Broker:
    """With the login of a running `start`, if `url` names its broker on this computer and no user."""
    broker = Broker(url)
    if broker.user is None and broker.host in (LOOPBACK, "localhost"):
        with suppress(InputError, OSError):
            own = read_connection(path).broker if (path := find_connection(START)) else broker
            if str(own) == str(broker).replace("//localhost:", f"//{LOOPBACK}:"):
                return own
    return broker


@contextmanager
def sole_start() -> Iterator[int]:
    """Yields the descriptor of the lock that says `start` is running. Its parts hold it too."""
    _lock_path().parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    with _lock_path().open("ab") as file:
        give_up_at = time.monotonic() + _HAND_OVER_S
        while not _lock(file.fileno(), shared=False):
            if time.monotonic() > give_up_at:
                raise StresswaveError(
                    "`stresswave start` is already running, perhaps as a service. Stop that first."
                )
            time.sleep(0.1)
        connection_path(START).unlink(missing_ok=True)
        try:
            yield file.fileno()
        finally:
            connection_path(START).unlink(missing_ok=True)


def start_is_running() -> bool:
    try:
        with _lock_path().open("rb") as file:
            return not _lock(file.fileno(), shared=True)
    except OSError:
        return False


def _lock_path() -> Path:
    return connection_path(START).with_suffix(".lock")


def _lock(descriptor: int, *, shared: bool) -> bool:
    if sys.platform == "win32":
        return True
    import fcntl

    try:
        fcntl.flock(descriptor, (fcntl.LOCK_SH if shared else fcntl.LOCK_EX) | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True
