"""The devices that a broker knows, from their retained messages."""

import logging
import time
from collections.abc import Sequence
from dataclasses import dataclass

from stresswave.client.events import Health, Status
from stresswave.client.subscriber import Client
from stresswave.mqtt.broker import Broker

MAX_DEVICES = 5000
_LONGEST_S = 30.0
_log = logging.getLogger(__name__)


@dataclass
class Sighting:
    device: str
    online: bool | None = None
    health: Health | None = None


def survey(broker: Broker, devices: Sequence[str] = (), *, quiet_s: float = 1.0) -> list[Sighting]:
    """MQTT does not mark the last retained message, so this listens until none is new for `quiet_s`."""
    found: dict[str, Sighting] = {}
    with Client(broker, devices) as client:
        started = last_new = time.monotonic()
        while (left_s := min(last_new + quiet_s, started + max(quiet_s, _LONGEST_S)) - time.monotonic()) > 0:
            event = client.get(left_s)
            if not isinstance(event, Status | Health):
                continue
            if len(found) >= MAX_DEVICES and event.device not in found:
                _log.warning("The broker has over %d devices. Name the others with --device-id.", MAX_DEVICES)
                break
            sighting = found.setdefault(event.device, Sighting(event.device))
            if sighting.online is None or (sighting.health is None and isinstance(event, Health)):
                last_new = time.monotonic()
            if isinstance(event, Status):
                sighting.online = event.online
            else:
                sighting.health = event
    return [found[device] for device in sorted(found)]
