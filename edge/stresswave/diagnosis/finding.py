"""One line of `doctor`'s report."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal


@dataclass(frozen=True)
class Finding:
    """`message` says what was seen and, unless the outcome is ok or skipped, the fix."""

    check: str
    outcome: Literal["ok", "skipped", "warning", "failed"]
    message: str


def read_setting(path: Path) -> str | None:
    """A value from /sys or /proc, or None where there is none to be read."""
    try:
        return path.read_text(errors="replace").strip()
    except OSError:
        return None
