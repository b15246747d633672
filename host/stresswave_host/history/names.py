"""Wearers' names. Any printable text will do, and letter case does not make another person."""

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
