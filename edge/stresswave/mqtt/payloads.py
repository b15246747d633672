"""JSON on the wire: compact going out, distrusted coming in."""

import json
import math
from datetime import UTC, datetime
from typing import Any

SCHEMA = 1


def encode(message: dict[str, Any]) -> bytes:
    return json.dumps(message, separators=(",", ":"), allow_nan=False).encode()


def decode(payload: bytes) -> dict[str, Any] | None:
    """The JSON object in `payload`, or None if it is anything else or holds a number that is not finite."""
    try:
        message = json.loads(payload, parse_constant=_finite, parse_float=_finite)
    except (ValueError, RecursionError):
        return None
    return message if isinstance(message, dict) else None


def timestamp(seconds: float) -> str:
    """A wall-clock time as `2026-12-18T10:15:02.120Z`."""
    return datetime.fromtimestamp(seconds, UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")


def seconds(stamp: Any) -> float | None:
    """The inverse of `timestamp`, or None for anything else."""
    try:
        return datetime.fromisoformat(stamp).timestamp()
    except (TypeError, ValueError, OverflowError, OSError):
        return None


def printable(value: object, limit: int = 400) -> str:
    """Text from the network, made safe for one line of a terminal or a log."""
    return "".join(c if c.isprintable() else " " for c in str(value)[:limit])


def _finite(text: str) -> float:
    if not math.isfinite(number := float(text)):
        raise ValueError(text)
    return number
