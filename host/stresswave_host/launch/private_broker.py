"""A broker for this computer alone: Mosquitto if it is installed, and otherwise the embedded one."""

import os
import shutil
import socket
import sys
from collections.abc import Sequence
from pathlib import Path

from stresswave.errors import InputError
from stresswave.files import write_atomically
from stresswave.joining.mosquitto import tuning
from stresswave.joining.users import password_file, user_with
from stresswave.mqtt.broker import Broker
from stresswave.mqtt.saved import OPERATOR
from stresswave.network import LOOPBACK, free_port
from stresswave_host.launch.private_login import EEG_TOPICS, USER, lasting_password
from stresswave_host.launch.processes import Part

EMBEDDED_VERSION = "3.1.1"
"""The only one that the embedded broker speaks."""

_USUAL_PORTS = range(1883, 1903)
"""Debian starts a Mosquitto of its own on the first."""
_ACCESS_LIST = "".join(f"topic deny {name}\n" for name in EEG_TOPICS) + f"topic #\nuser {USER}\ntopic #\n"
"""The lines before `user` are for clients with no login."""


class PrivateBroker:
    """`folder` holds the password, and Mosquitto's settings and database."""

    def __init__(self, folder: Path, port: int | None) -> None:
        found = free_port(LOOPBACK, _USUAL_PORTS if port is None else [port])
        if found is None:
            raise InputError(
                f"Cannot use port {port or _USUAL_PORTS[0]} for the broker. Choose another with --mqtt-port, "
                "or use a broker that is running with --mqtt."
            )
        self._folder, self._port = folder.absolute(), found
        self._mosquitto = shutil.which("mosquitto") or shutil.which("mosquitto", path=_beside_path())
        self.kind = "a private Mosquitto" if self._mosquitto else "embedded"
        version = "auto" if self._mosquitto else EMBEDDED_VERSION
        self._password = lasting_password(folder)
        url = f"mqtt://{LOOPBACK}:{found}"
        self.address = Broker(url, username=USER, password=self._password, version=version)

    def part(self, holds: Sequence[int]) -> Part:
        if self._mosquitto is None:
            command = [sys.executable, "-m", f"{__package__}.embedded_broker", self._port, self._folder]
        else:
            passwords = password_file({USER: user_with(OPERATOR, self._password)})
            write_atomically(self._folder / "passwords", passwords.encode(), private=True)
            write_atomically(self._folder / "acl", _ACCESS_LIST.encode(), private=True)
            write_atomically(settings := self._folder / "mosquitto.conf", self._settings().encode())
            command = [self._mosquitto, "-c", settings]
        return Part("broker", command, holds=holds, relay=False)

    def set_database_aside(self) -> Path | None:
        """For when Mosquitto does not start: it refuses a damaged database. Returns the file's new place."""
        database = self._folder / "mosquitto.db"
        return database.replace(database.with_suffix(".db.damaged")) if database.exists() else None

    def is_listening(self) -> bool:
        with socket.socket() as probe:
            return probe.connect_ex((LOOPBACK, self._port)) == 0

    def _settings(self) -> str:
        lines = [*tuning(), f"persistence_location {self._folder}/", "log_type error"]
        # Started by root, Mosquitto would become a user who cannot reach this folder. Others ignore the line.
        lines += ["user root", f"listener {self._port} {LOOPBACK}", "allow_anonymous true"]
        lines += [f"password_file {self._folder / 'passwords'}", f"acl_file {self._folder / 'acl'}"]
        return "\n".join(["# `stresswave start` writes this anew each time.", *lines, ""])


def _beside_path() -> str:
    """Packages put Mosquitto in an `sbin` folder, which an ordinary user's PATH leaves out."""
    folders = [Path(entry) for entry in os.get_exec_path()]
    return os.pathsep.join(str(folder.with_name("sbin")) for folder in folders if folder.name == "bin")
