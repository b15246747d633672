"""Paths as people type them into tables."""

import os
import re
import unicodedata
from collections.abc import Sequence
from pathlib import Path

from stresswave.tables.decoding import in_other_code_pages

_ABSOLUTE = re.compile(r"[A-Za-z]:[\\/]|[\\/]")


def find_path(text: str, folder: Path) -> Path | None:
    """The file or folder that `text` names, relative to `folder`, or None if there is none.

    Backslashes, other letter case and other code pages are allowed for. An absolute path from another
    computer is looked for under `folder`, by its longest ending that exists there.
    """
    text = text.strip('"')
    for reading in (text, *in_other_code_pages(text)):
        if os.path.exists(exact := folder / os.path.expanduser(reading)):
            return exact
        parts = [part for part in re.split(r"[\\/]", reading) if part not in ("", ".")]
        for start in range(len(parts) if _ABSOLUTE.match(reading) else 1):
            if found := _walk(folder, parts[start:]):
                return found
    return None


def _walk(folder: Path, parts: Sequence[str]) -> Path | None:
    for part in parts:
        if not os.path.exists(folder / part):
            names = os.listdir(folder) if os.path.isdir(folder) else []
            alike = [name for name in names if _folded(name) == _folded(part)]
            if len(alike) != 1:
                return None
            part = alike[0]
        folder = folder / part
    return folder if os.path.exists(folder) else None


def _folded(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()
