"""Ed25519 keys. A key file is one line: its kind, the format's version, and the key in Base64."""

import base64
import hashlib
import logging
import os
import re
import secrets
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from stresswave.errors import InputError
from stresswave.files import write_atomically

FORMAT = 1
_LINE = re.compile(rb"stresswave-(public|private)-key-(\d{1,4})\s+(\S+)")
_KEY = re.compile(rb"[A-Za-z0-9+/]{43}=")
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class PublicKey:
    raw: bytes

    @property
    def id(self) -> str:
        return hashlib.sha256(self.raw).hexdigest()[:16]

    def verifies(self, signature: bytes, data: bytes) -> bool:
        from cryptography.exceptions import InvalidSignature
        from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PublicKey

        try:
            Ed25519PublicKey.from_public_bytes(self.raw).verify(signature, data)
        except InvalidSignature:
            return False
        return True

    def save(self, path: Path) -> None:
        write_atomically(path, _line("public", self.raw))


@dataclass(frozen=True)
class PrivateKey:
    raw: bytes = field(default_factory=lambda: secrets.token_bytes(32), repr=False)

    @property
    def public(self) -> PublicKey:
        from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

        return PublicKey(Ed25519PrivateKey.from_private_bytes(self.raw).public_key().public_bytes_raw())

    def sign(self, data: bytes) -> bytes:
        from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

        return Ed25519PrivateKey.from_private_bytes(self.raw).sign(data)

    def save(self, path: Path) -> None:
        """Write this key to `path`, for its owner alone, and the public key beside it."""
        write_atomically(path, _line("private", self.raw), private=True)
        self.public.save(path.with_suffix(".pub"))


def default_key_dir() -> Path:
    return Path(os.environ.get("XDG_CONFIG_HOME") or Path.home() / ".config") / "stresswave" / "keys"


def default_private_key_path() -> Path:
    return default_key_dir() / "signing.key"


def load_private_key(path: Path | None = None) -> PrivateKey:
    path = path or default_private_key_path()
    if not path.exists():
        raise InputError(
            f"There is no signing key at {path}. Create one with `stresswave keys`, or give --key."
        )
    return PrivateKey(_read(path, "private"))


def load_public_key(path: Path) -> PublicKey:
    return PublicKey(_read(path, "public"))


class TrustedKeys:
    """The keys in some files and folders, read anew for each order: adding or revoking needs no restart.

    A file among `places` that holds no public key is an InputError. With `despite_damage`, one that looks
    like a damaged key is passed over, as it is in a folder, and named in `problems`.
    """

    def __init__(self, places: Sequence[Path] = (), *, despite_damage: bool = False) -> None:
        self.problems: list[str] = []
        self._places = list(places) or [default_key_dir()]
        for place in places:
            if not os.path.isdir(place) and not (despite_damage and _was_a_public_key(place)):
                load_public_key(place)

    def read(self) -> dict[str, PublicKey]:
        """The keys by their ids."""
        return {key.id: key for key in self.by_file().values()}

    def by_file(self) -> dict[Path, PublicKey]:
        keys, problems = {}, []
        for path in self._files():
            try:
                keys[path] = load_public_key(path)
            except InputError as error:
                problems.append(f"A trusted key is not in use. {error}")
        for problem in problems:
            if problem not in self.problems:
                _log.warning("%s", problem)
        self.problems = problems
        return keys

    def _files(self) -> list[Path]:
        files = []
        for place in self._places:
            if os.path.isdir(place):
                with suppress(OSError):
                    files += sorted(place.glob("*.pub"))
            elif os.path.exists(place):
                files.append(place)
        return files


def _was_a_public_key(path: Path) -> bool:
    """Tells damage from a mistaken path. A power cut leaves the start of a file, or zeros."""
    if path.suffix == ".pub":
        return os.path.exists(path)
    try:
        with path.open("rb") as file:
            return b"stresswave-public-key".startswith(file.read(21).rstrip(b"\0"))
    except OSError:
        return False


def _line(kind: str, raw: bytes) -> bytes:
    return f"stresswave-{kind}-key-{FORMAT} {base64.b64encode(raw).decode()}\n".encode()


def _read(path: Path, kind: str) -> bytes:
    wanted = f"Give the {'.pub' if kind == 'public' else '.key'} file that `stresswave keys` made."
    try:
        with path.open("rb") as file:
            # The line is ASCII, so without its zeros a file that was re-saved as UTF-16 reads too.
            found = _LINE.search(file.read(1024).replace(b"\0", b""))
    except OSError as error:
        raise InputError(f"Cannot read the key {path}: {error.strerror}. {wanted}") from None
    if found and int(found[2]) > FORMAT:
        raise InputError(f"The key {path} is from a newer Stresswave. Upgrade this one.")
    if not found or not _KEY.fullmatch(found[3]):
        raise InputError(f"{path} is damaged, or is not a Stresswave key. {wanted}")
    if found[1].decode() != kind:
        raise InputError(f"{path} is a {found[1].decode()} key, and a {kind} one is needed. {wanted}")
    return base64.b64decode(found[3])
