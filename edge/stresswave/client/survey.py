"""The devices that a broker knows, from their retained messages."""

import time
from collections.abc import Sequence
from dataclasses import dataclass

from stresswave.client.events import Health, Status
from stresswave.client.subscriber import Client
from stresswave.mqtt.broker import Broker

_LONGEST_S = 30.0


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
            sighting = found.setdefault(event.device, Sighting(event.device))
            if sighting.online is None or (sighting.health is None and isinstance(event, Health)):
                last_new = time.monotonic()
            if isinstance(event, Status):
                sighting.online = event.online
            else:
                sighting.health = event
    return [found[device] for device in sorted(found)]
