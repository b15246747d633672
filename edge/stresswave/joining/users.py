"""The broker's users, as Mosquitto's password file and access list."""

import base64
import hashlib
import secrets
from collections.abc import Mapping
from dataclasses import dataclass

from stresswave.files import shipped_dir
from stresswave.mqtt.saved import DEVICE, OPERATOR, VIEWER

HOME_ASSISTANT = "homeassistant"
ROLES = (DEVICE, VIEWER, HOME_ASSISTANT, OPERATOR)

_ROUNDS = 101
"""Mosquitto's own default. The passwords are 144 random bits, which more rounds would not strengthen."""


@dataclass(frozen=True)
class User:
    role: str
    password_hash: str

    def has_password(self, password: str) -> bool:
        return self.password_hash == _hash(password, base64.b64decode(self.password_hash.split("$")[3]))


def new_user(role: str) -> tuple[User, str]:
    """The user and their password."""
    password = secrets.token_urlsafe(18)
    return user_with(role, password), password


def user_with(role: str, password: str) -> User:
    return User(role, _hash(password, secrets.token_bytes(12)))


def _hash(password: str, salt: bytes) -> str:
    """In the form of Mosquitto 2: PBKDF2 with SHA-512."""
    digest = hashlib.pbkdf2_hmac("sha512", password.encode(), salt, _ROUNDS)
    return "$".join(["", "7", str(_ROUNDS), *(base64.b64encode(part).decode() for part in (salt, digest))])


def password_file(users: Mapping[str, User]) -> str:
    return "".join(f"{name}:{user.password_hash}\n" for name, user in users.items())


def access_list(users: Mapping[str, User]) -> str:
    """Each user's rights are written out. A `pattern` would hold for every user, whatever their role."""
    rights, lines = _rights(), ["# `stresswave broker` writes this anew at each change."]
    for name, user in users.items():
        lines += ["", f"user {name}", *(f"topic {right.replace('%u', name)}" for right in rights[user.role])]
    return "\n".join([*lines, ""])


def _rights() -> dict[str, list[str]]:
    """By role. In the shipped list, the patterns are a device's and the users are named for the roles."""
    rights: dict[str, list[str]] = {role: [] for role in ROLES}
    role = DEVICE
    for line in (shipped_dir("hardware") / "mosquitto" / "stresswave.acl").read_text().splitlines():
        word, _, rest = line.partition(" ")
        if word == "user":
            role = rest
        elif word in ("pattern", "topic") and not rest.startswith("deny"):
            rights[role].append(rest)
    return rights
