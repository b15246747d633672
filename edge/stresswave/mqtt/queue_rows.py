"""A row of the queue, and how to tell that it is whole."""

import math
import zlib
from collections.abc import Sequence
from typing import Any, NamedTuple

from stresswave.decision import STATES
from stresswave.mqtt import payloads

STATE = "state"
EVENT = "event"

_KINDS = {None: STATE, b"event": EVENT}
_STATE_FIELDS = {"schema", "device", "run", "seq", "time", "t", "state", "p_stress", "p_window", "quality"}


class Entry(NamedTuple):
    """A message for the topic `kind`. It was made at `uptime()` `born`, in the computer's boot `boot`."""

    id: int
    born: float
    payload: bytes
    boot: str
    kind: str = STATE

    def row(self) -> tuple[Any, ...]:
        kind = None if self.kind == STATE else self.kind
        return self.id, self.born, self.payload, self.boot, kind, _checksum(self.id, self.payload)


def entry_from(row: Sequence[Any]) -> Entry | None:
    """None if the row is damaged. Text must come as bytes. Format 1 had no kind and no checksum."""
    padded: list[Any] = [*row, *[None] * 6]
    entry_id, born, payload, boot, kind, checksum = padded[:6]
    if not (isinstance(payload, bytes) and isinstance(boot, bytes) and boot.isalnum() and kind in _KINDS):
        return None
    if not (isinstance(born, int | float) and math.isfinite(born) and abs(born) < 1e10):
        return None
    whole = _is_state(payload) if checksum is None else checksum == _checksum(entry_id, payload)
    return Entry(entry_id, born, payload, boot.decode(), _KINDS[kind]) if whole else None


def _checksum(entry_id: int, payload: bytes) -> int:
    return zlib.crc32(payload, entry_id & 0xFFFFFFFF) ^ entry_id >> 32


def _is_state(payload: bytes) -> bool:
    message = payloads.decode(payload) or {}
    return (
        message.keys() >= _STATE_FIELDS
        and message["state"] in STATES
        and type(message["seq"]) is int
        and payloads.seconds(message["time"]) is not None
        and all(
            p is None or (type(p) is float and 0 <= p <= 1)
            for p in map(message.get, ("p_stress", "p_window"))
        )
    )
