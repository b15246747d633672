"""Wearers' names. Any printable text will do, and letter case does not make another person."""

import hashlib
import unicodedata

from stresswave.errors import InputError

MAX_NAME_LENGTH = 80

# Joiners belong to Persian and Indic spelling, and to emoji.
_JOINERS = "\u200c\u200d"


def check_wearer_name(text: str) -> str:
    """`text` with its spaces tidied."""
    name = " ".join(unicodedata.normalize("NFC", text).split())
    if not 1 <= len(name) <= MAX_NAME_LENGTH or not all(c.isprintable() or c in _JOINERS for c in name):
        raise InputError(
            f"A wearer's name must have 1 to {MAX_NAME_LENGTH} printable characters, got {text[:100]!r}."
        )
    return name


def wearer_key(name: str) -> str:
    return check_wearer_name(name).casefold()


def wearer_id(name: str) -> str:
    """Stands for the name in files and states. It is no secret from someone who can guess the name."""
    return hashlib.sha256(wearer_key(name).encode()).hexdigest()[:10]
