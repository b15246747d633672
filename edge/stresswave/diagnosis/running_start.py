"""A running `start` holds the amplifier, so its monitor's report takes the place of trying that."""

import time
from collections.abc import Iterator
from contextlib import suppress

from stresswave.client import Client, Health, Status
from stresswave.diagnosis.finding import Finding
from stresswave.errors import StresswaveError

_REPORT_S = 5.0


def check_running_start(device: str) -> Iterator[Finding]:
    if (health := _report(device)) is None:
        yield Finding("amplifier", "failed", "The monitor of `start` does not report. Its log says why.")
        return
    if health.link == "up":
        yield Finding("amplifier", "ok", f"`start` is reading {', '.join(health.channels)}.")
    else:
        yield Finding("amplifier", "failed", health.link_detail or "`start` is still connecting to it.")
    if health.model:
        yield Finding("model", "ok", f"`start` runs {health.model}.")
    elif health.model_detail:
        yield Finding("model", "warning", health.model_detail)
    for problem in health.problems:
        yield Finding("monitor", "warning", problem)


def _report(device: str) -> Health | None:
    """A report is retained, so it counts only while the device is online."""
    online, health, give_up_at = False, None, time.monotonic() + _REPORT_S
    with suppress(StresswaveError), Client(devices=device) as client:
        while not (online and health) and time.monotonic() < give_up_at:
            if isinstance(event := client.get(0.2), Status):
                online = event.online
            elif isinstance(event, Health):
                health = event
    return health if online else None
