"""A joining file: all that one user needs to reach the broker. It is TOML, so a person can read it too."""

import json
import re
import ssl
import tomllib
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from stresswave.control.keys import PublicKey
from stresswave.errors import InputError
from stresswave.files import write_atomically
from stresswave.joining.users import ROLES
from stresswave.mqtt.broker import Broker
from stresswave.mqtt.topics import check_device_id
from stresswave.tables import read_text

FORMAT = 1

_MAX_BYTES = 2**16
_HEADING = "# A Stresswave joining file, for `stresswave join`. It holds a password: keep it secret."


@dataclass(frozen=True)
class Invitation:
    """`addresses` are the broker's, the preferred first. `authority` is PEM. A device obeys `trusted_key`."""

    role: str
    username: str
    password: str = field(repr=False)
    addresses: Sequence[str]
    port: int
    authority: str
    trusted_key: PublicKey | None = None

    def url(self, address: str) -> str:
        return f"mqtts://{f'[{address}]' if ':' in address else address}:{self.port}"


def write_joining_file(path: Path, invitation: Invitation) -> None:
    values = {"format": FORMAT}
    values |= {key: getattr(invitation, key) for key in ("role", "addresses", "port", "username", "password")}
    lines = [_HEADING, *(f"{key} = {json.dumps(value)}" for key, value in values.items())]
    if invitation.trusted_key:
        lines.append(f'trusted_key = "{invitation.trusted_key.raw.hex()}"')
    # Last, so that a file that is cut short anywhere is refused.
    lines.append(f'authority = """\n{invitation.authority}"""\n')
    write_atomically(path, "\n".join(lines).encode(), private=True)


def read_joining_file(path: Path) -> Invitation:
    """Errors never quote the file, since it holds a password."""
    text = read_text(path, max_bytes=_MAX_BYTES)
    try:
        values = tomllib.loads(text)
        if values["format"] == FORMAT:
            return _invitation(values)
    except (ValueError, TypeError, KeyError, RecursionError, ssl.SSLError):
        raise InputError(
            f"{path} is damaged, or is not a joining file. Make one with `stresswave broker invite`."
        ) from None
    raise InputError(f"{path} is from a newer Stresswave. Upgrade this one.")


def _invitation(values: dict[str, object]) -> Invitation:
    match values:
        case {
            "role": str(role),
            "username": str(username),
            "password": str(password),
            "addresses": [str(), *_] as addresses,
            "port": int(port),
            "authority": str(authority),
        } if role in ROLES and password and authority.strip():
            pass
        case _:
            raise ValueError("a field is missing")
    key = values.get("trusted_key")
    if key is not None and not re.fullmatch(r"[0-9a-f]{64}", str(key)):
        raise ValueError("not a key")
    authority = "".join(f"{line.strip()}\n" for line in authority.splitlines() if line.strip())
    ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT).load_verify_locations(cadata=authority)
    trusted_key = None if key is None else PublicKey(bytes.fromhex(str(key)))
    invitation = Invitation(
        role, check_device_id(username), password, list(map(str, addresses)), port, authority, trusted_key
    )
    for address in invitation.addresses:
        Broker(invitation.url(address))
    return invitation
