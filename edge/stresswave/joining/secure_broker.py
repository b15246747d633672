"""A broker that `stresswave broker` set up. Mosquitto's files are all made from one record, broker.json."""

import ipaddress
import json
import re
import socket
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from typing import Self

from stresswave.control.keys import PublicKey
from stresswave.errors import InputError
from stresswave.files import write_atomically
from stresswave.joining.certificates import Certified, broker_certificate, new_authority
from stresswave.joining.joining_file import Invitation
from stresswave.joining.mosquitto import Mosquitto
from stresswave.joining.users import ROLES, User, access_list, new_user, password_file
from stresswave.mqtt.saved import DEVICE
from stresswave.network import LOOPBACK, own_addresses

FORMAT = 1
USUAL_PORT = 8883

_RECORD = "broker.json"
_HOST_NAME = re.compile(r"(?=.{1,253}$)[a-z0-9][a-z0-9_-]{0,62}(\.[a-z0-9][a-z0-9_-]{0,62})*")


@dataclass
class SecureBroker:
    """Others reach it at one of `addresses`. It listens on `listen`, or on every address if that is None."""

    mosquitto: Mosquitto
    addresses: list[str] = field(default_factory=list)
    port: int = USUAL_PORT
    listen: str | None = None
    users: dict[str, User] = field(default_factory=dict)

    @classmethod
    def load(cls, mosquitto: Mosquitto) -> Self | None:
        if not (path := mosquitto.folder / _RECORD).exists():
            return None
        try:
            record = json.loads(path.read_bytes())
            if record["format"] == FORMAT:
                users = {name: User(**user) for name, user in record["users"].items()}
                if not all(user.role in ROLES for user in users.values()):
                    raise ValueError("an unknown role")
                return cls(mosquitto, list(record["addresses"]), int(record["port"]), record["listen"], users)
        except (ValueError, TypeError, KeyError, AttributeError):
            raise InputError(
                f"{path} is damaged. Restore it, or delete it, set the broker up and invite its users again."
            ) from None
        raise InputError(f"{path} is from a newer Stresswave. Upgrade this one.")

    def own_address(self) -> str:
        """The address for commands on the broker's own computer."""
        return self.listen or LOOPBACK

    def write_certificate(self) -> None:
        """The authority is kept, so those who have joined accept the new certificate."""
        folder = self.mosquitto.folder
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        self.mosquitto.let_read(folder)
        certificate, key = folder / "authority.crt", folder / "authority.key"
        if not certificate.exists():
            authority = new_authority()
            write_atomically(key, authority.key, private=True)
            write_atomically(certificate, authority.certificate)
        names = list(dict.fromkeys([*self.addresses, self.own_address(), "localhost"]))
        try:
            own = broker_certificate(Certified(certificate.read_bytes(), key.read_bytes()), names)
        except (ValueError, TypeError, FileNotFoundError):
            raise InputError(
                f"The authority in {folder} is damaged. Restore it, or delete {certificate.name}, "
                "set the broker up and invite its users again."
            ) from None
        self._write("broker.key", own.key)
        self._write("broker.crt", own.certificate)

    def write_settings(self) -> None:
        text = self.mosquitto.settings_text(self.port, self.listen)
        write_atomically(self.mosquitto.settings, text.encode())

    def write_users(self) -> None:
        record = {"format": FORMAT, "addresses": self.addresses, "port": self.port, "listen": self.listen}
        record["users"] = {name: asdict(user) for name, user in self.users.items()}
        write_atomically(self.mosquitto.folder / _RECORD, json.dumps(record, indent=2).encode(), private=True)
        self._write("passwords", password_file(self.users).encode())
        self._write("acl", access_list(self.users).encode())

    def invite(self, role: str, name: str, signing_key: PublicKey | None = None) -> Invitation:
        """Add the user, or give them a new password. It holds once `write_users` has been called."""
        if name in self.users and self.users[name].role != role:
            raise InputError(
                f"{name} has the role {self.users[name].role} already. Choose another name, or revoke it."
            )
        self.users[name], password = new_user(role)
        authority = (self.mosquitto.folder / "authority.crt").read_text()
        trusted_key = signing_key if role == DEVICE else None
        return Invitation(role, name, password, self.addresses, self.port, authority, trusted_key)

    def _write(self, name: str, data: bytes) -> None:
        write_atomically(path := self.mosquitto.folder / name, data, private=True)
        self.mosquitto.let_read(path)


def usual_addresses() -> list[str]:
    """The names come first, since they outlast a change of number."""
    name = socket.gethostname().lower()
    names = [f"{name.partition('.')[0]}.local", name] if _HOST_NAME.fullmatch(name) else []
    return list(dict.fromkeys([*names, *own_addresses()])) or [LOOPBACK]


def check_addresses(addresses: Sequence[str]) -> list[str]:
    return list(dict.fromkeys(_address(text.strip().lower()) for text in addresses))


def _address(text: str) -> str:
    with suppress(ValueError):
        if not (number := ipaddress.ip_address(text)).is_unspecified and "%" not in text:
            return str(number)
    if not _HOST_NAME.fullmatch(text) or text.replace(".", "").isdecimal():
        raise InputError(
            f"{text[:80]!r} is not a computer's address. Write it like desk.local or 192.168.1.20."
        )
    return text
