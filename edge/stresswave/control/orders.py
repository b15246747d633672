"""Signed orders and their replies.

An order is three parts with a line feed between them: a JSON header, its signature in Base64, and a body
(a bundle, or nothing). The header holds the body's SHA-256, so the signature covers all of it.
"""

import base64
import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, TypeVar

from stresswave.control.keys import PrivateKey, PublicKey
from stresswave.control.wearers import check_wearer_name
from stresswave.errors import InputError, StresswaveError
from stresswave.mqtt import payloads

MAX_HEADER_BYTES = 4096
LIFETIME_S = 60.0
"""A command is good for this long, on the device's own count of seconds since `run` started."""

DONE = "done"
REFUSED = "refused"
PENDING = "pending"

# Keeps a signature that this key made for any other purpose from passing as an order's.
_CONTEXT = b"stresswave order\n"
_T = TypeVar("_T")


class Refusal(StresswaveError):
    """A device will not carry out an order. `reason` is a word for programs; see docs/deployment.md."""

    def __init__(self, reason: str, message: str) -> None:
        super().__init__(message)
        self.reason = reason


@dataclass(frozen=True)
class Order:
    """An order whose signature and address have been checked. `digest` is of what was signed."""

    header: Mapping[str, Any]
    body: bytes = field(repr=False)
    digest: bytes = field(default=b"", repr=False)

    def get(self, name: str, kind: type[_T]) -> _T:
        value = self.header.get(name)
        if kind is float and type(value) is int and abs(value) < 2**53:
            value = float(value)
        if type(value) is not kind:
            raise Refusal("malformed", f"The order has no valid {name!r}. Use the same release at both ends.")
        return value

    def optional(self, name: str, kind: type[_T]) -> _T | None:
        return None if self.header.get(name) is None else self.get(name, kind)

    def wearer(self) -> str | None:
        """The name in `wearer`, tidied. None is nobody in particular."""
        name = self.optional("wearer", str)
        try:
            return None if name is None else check_wearer_name(name)
        except InputError as error:
            raise Refusal("malformed", str(error)) from None

    def model_ids(self) -> list[str]:
        return [each for each in self.optional("models", list) or () if isinstance(each, str)]


def seal(key: PrivateKey, device: str, action: str, fields: Mapping[str, Any], body: bytes = b"") -> bytes:
    header = payloads.encode(
        {
            "schema": payloads.SCHEMA,
            "device": device,
            "action": action,
            "key": key.public.id,
            "sha256": hashlib.sha256(body).hexdigest(),
            **fields,
        }
    )
    return b"\n".join([header, base64.b64encode(key.sign(_CONTEXT + header)), body])


def unseal(payload: bytes, device: str, trusted: Mapping[str, PublicKey]) -> Order:
    """The order in `payload`. Raises Refusal unless a trusted key signed all of it for `device`."""
    if not trusted:
        raise Refusal(
            "disabled",
            "Remote control is off, because the device trusts no key. "
            "Copy signing.pub to it and run `stresswave keys --trust signing.pub` there.",
        )
    parts = payload.split(b"\n", 2)
    line, signature, body = [*parts, b"", b""][:3]
    header = payloads.decode(line) if len(line) <= MAX_HEADER_BYTES else None
    if header is None or not signature:
        raise Refusal("unsigned", "The message is not signed. Send it with the `stresswave` command.")
    key = trusted.get(str(header.get("key")))
    if key is None:
        raise Refusal(
            "untrusted",
            "The device does not trust the key that signed this. "
            "Copy its .pub file to the device and run `stresswave keys --trust FILE` there.",
        )
    signed = len(parts) == 3 and key.verifies(_signature_bytes(signature), _CONTEXT + line)
    if not signed or header.get("sha256") != hashlib.sha256(body).hexdigest():
        raise Refusal("altered", "The message was altered after it was signed. Send it again.")
    if header.get("schema") != payloads.SCHEMA:
        raise Refusal("malformed", "The order is from a newer Stresswave. Upgrade the device.")
    if header.get("device") != device:
        other = payloads.printable(header.get("device"), 64)
        raise Refusal("misaddressed", f"The order is addressed to {other}, not to {device}. Sign it anew.")
    return Order(header, body, hashlib.sha256(line).digest())


def request_id(payload: bytes) -> str:
    """What a reply quotes, so that even a message that cannot be read gets its answer."""
    return hashlib.sha256(payload).hexdigest()[:32]


def _signature_bytes(text: bytes) -> bytes:
    try:
        raw = base64.b64decode(text, validate=True)
    except ValueError:
        return b""
    # Base64 has spare bits, and an order has one encoding only.
    return raw if base64.b64encode(raw) == text else b""
