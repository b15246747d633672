"""Marks a message that could not be sent at once, and says what is known of its age."""

import time
from collections.abc import Mapping
from typing import Any

from stresswave.mqtt import payloads
from stresswave.mqtt.queue_rows import Entry
from stresswave.mqtt.spool import boot_id, uptime

_STEP_S = 5.0


def age_of(entry: Entry) -> float | None:
    return max(0.0, round(uptime() - entry.born, 1)) if entry.boot == boot_id() else None


def marked(entry: Entry, boots: Mapping[str, tuple[Entry, Entry]], started: float) -> bytes:
    """`boots` has the first and last entry of each boot, in order. This run `started` at that `uptime()`."""
    age_s = age_of(entry)
    message = (payloads.decode(entry.payload) or {}) | {"backlog": True, "age_s": age_s}
    if age_s is None and entry.boot in boots:
        message["earlier_boot"] = _earlier_boot(entry, boots, started)
    return payloads.encode(message)


def _earlier_boot(entry: Entry, boots: Mapping[str, tuple[Entry, Entry]], started: float) -> dict[str, Any]:
    """How long the device was off cannot be known, but all the time that it was running can."""
    _, last = boots[entry.boot]
    later_s = sum(end.born - begin.born for begin, end in boots.values() if begin.id > last.id)
    then, at_last = _clock_at_boot(entry), _clock_at_boot(last)
    step_s = 0.0 if then is None or at_last is None else at_last - then
    return {
        "id": entry.boot,
        "min_age_s": max(0.0, round(last.born - entry.born + later_s + uptime() - started, 1)),
        "clock_step_s": round(step_s, 3) if abs(step_s) > _STEP_S else 0,
        "clock_now_s": round(time.time(), 1),
    }


def _clock_at_boot(entry: Entry) -> float | None:
    stamp = payloads.seconds((payloads.decode(entry.payload) or {}).get("time"))
    return None if stamp is None else stamp - entry.born
