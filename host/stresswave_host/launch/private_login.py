"""The one login of the private broker. Other users of the computer, who lack it, get states but no EEG."""

import re
import secrets
from contextlib import suppress
from pathlib import Path

from stresswave.files import write_atomically
from stresswave.mqtt.topics import any_device

USER = "start"
EEG_TOPICS = tuple(map(any_device, ("bands", "traces", "reply")))
"""Recordings travel in replies."""

_FORM = re.compile(rb"1 ([\w-]{24})\n")
"""The format's version, and the password."""


def lasting_password(folder: Path) -> str:
    """It is kept, so that a command which outlasts a restart of `start` can log in again."""
    path = folder / "password"
    with suppress(FileNotFoundError):
        if found := _FORM.fullmatch(path.read_bytes()):
            return found[1].decode()
    password = secrets.token_urlsafe(18)
    write_atomically(path, f"1 {password}\n".encode(), private=True)
    return password
