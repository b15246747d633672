"""Topic names, and the rule that keeps a device id inside its own topic and folder."""

import re
import socket

from stresswave.errors import InputError

ROOT = "stresswave"
MAX_ID_LENGTH = 64

# Home Assistant allows the same characters in its ids.
_ID = re.compile(rf"[A-Za-z0-9][A-Za-z0-9_-]{{0,{MAX_ID_LENGTH - 1}}}")


def is_device_id(text: str) -> bool:
    return _ID.fullmatch(text) is not None


def check_device_id(text: str) -> str:
    """Return `text` if it is safe as one level of a topic and as a folder's name."""
    if not is_device_id(text):
        raise InputError(
            f"The device id {text[:80]!r} is not allowed. Use 1 to {MAX_ID_LENGTH} of A-Z, a-z, 0-9, "
            f"'-' and '_', starting with a letter or digit, such as {_nearest_id(text)!r}."
        )
    return text


def default_device_id() -> str:
    return _nearest_id(socket.gethostname().partition(".")[0])


def topic(device: str, kind: str) -> str:
    """The topic for one kind of message of one device."""
    return f"{ROOT}/{check_device_id(device)}/{kind}"


def any_device(kind: str) -> str:
    """The filter for one kind of message from every device."""
    return f"{ROOT}/+/{kind}"


def split_topic(name: str) -> tuple[str, str] | None:
    """The device and the kind of message, or None if the topic is not one of ours."""
    levels = name.split("/")
    if len(levels) == 3 and levels[0] == ROOT and is_device_id(levels[1]):
        return levels[1], levels[2]
    return None


def _nearest_id(text: str) -> str:
    return re.sub(r"[^A-Za-z0-9_-]+", "-", text).strip("-_")[:MAX_ID_LENGTH] or "pi-1"
