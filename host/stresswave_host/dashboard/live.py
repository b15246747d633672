"""What is known of each device right now, in bounded memory."""

import threading
import time
from collections import deque
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stresswave.client import Bands, BrokerLink, Event, Health, State, Status, Traces
from stresswave_host.sittings.readiness import FIT_WINDOWS, fits, obstacle

MAX_DEVICES = 2000
STALE_S = 10.0

_SPARK_POINTS = 45
_MAX_CHANNELS = 32
_MAX_BANDS = 12
_NAME_LENGTH = 24
_TRACE_S = 6.0
_MAX_TRACE_SAMPLES = 2048
_MAX_TRACE_UV = 1e6


@dataclass
class _Device:
    heard_at: float = field(default_factory=time.monotonic)
    """When the last live state came, or else when the device came online."""
    online: bool | None = None
    health: Health | None = None
    recent: deque[State] = field(default_factory=lambda: deque(maxlen=FIT_WINDOWS))
    spark: deque[float | None] = field(default_factory=lambda: deque(maxlen=_SPARK_POINTS))
    bands: Bands | None = None
    traces: tuple[tuple[str, ...], float, NDArray[np.float32]] | None = None


class LiveDevices:
    """One thread feeds it while others read. When it is full, a new device replaces one that is not live."""

    def __init__(self) -> None:
        self.link = BrokerLink(False, "Connecting to the broker.")
        self.overfull = False
        self._devices: dict[str, _Device] = {}
        self._lock = threading.Lock()

    def take(self, event: Event) -> bool:
        """False if the event is from a device for which there is no room."""
        if isinstance(event, BrokerLink):
            self.link = event
            return True
        with self._lock:
            if (device := self._devices.get(event.device) or self._admit(event.device)) is not None:
                _update(device, event)
        return device is not None

    def health(self, name: str) -> Health | None:
        return device.health if (device := self._devices.get(name)) else None

    def obstacle(self, name: str) -> str | None:
        """Why the device cannot record a sitting now."""
        device = self._devices.get(name, _Device())
        return self.link.problem or obstacle(name, device.online, device.health)

    def overview(self) -> list[dict[str, Any]]:
        with self._lock:
            return [self._summary(name, self._devices[name]) for name in sorted(self._devices)]

    def detail(self, name: str) -> dict[str, Any] | None:
        with self._lock:
            if (device := self._devices.get(name)) is None:
                return None
            view = self._summary(name, device)
            live, health = view["presence"] == "live", device.health
            # What the owner has stopped sharing must not linger.
            shares = health.shares if health and live else ()
            return {
                **view,
                "fits": live and fits(device.recent),
                "obstacle": self.obstacle(name),
                "health": health and _health_view(health),
                "bands": _bands_view(device.bands) if device.bands and "bands" in shares else None,
                "traces": _traces_view(*device.traces) if device.traces and "traces" in shares else None,
            }

    def _admit(self, name: str) -> _Device | None:
        if len(self._devices) >= MAX_DEVICES:
            self.overfull = True
            quietest = min(self._devices, key=lambda other: self._devices[other].heard_at)
            if time.monotonic() - self._devices[quietest].heard_at <= STALE_S:
                return None
            del self._devices[quietest]
        return self._devices.setdefault(name, _Device())

    def _presence(self, device: _Device) -> str:
        if not self.link.connected:
            return "unknown"
        if device.online is False:
            return "offline"
        if time.monotonic() - device.heard_at > STALE_S:
            return "stale"
        return "live" if device.recent else "waiting"

    def _summary(self, name: str, device: _Device) -> dict[str, Any]:
        presence, health = self._presence(device), device.health
        view: dict[str, Any] = {
            "id": name,
            "presence": presence,
            "silent_s": None
            if presence == "live" or not device.spark
            else int(time.monotonic() - device.heard_at),
            "state": None,
            "p_stress": None,
            "detail": None,
            "quality": dict.fromkeys(_names(health.channels)) if health else {},
            "spark": list(device.spark),
            "model": health and health.model,
            "link": health and health.link,
            "battery_percent": health and health.battery_percent,
            "simulated": bool(health and health.simulated),
            "recording": bool(health and health.recording and device.online),
        }
        if presence == "live":
            state = device.recent[-1]
            quality = dict(
                zip(_names(tuple(state.quality)), _names(tuple(state.quality.values())), strict=True)
            )
            view |= {"state": state.state, "p_stress": state.p_stress, "detail": state.detail}
            view |= {"quality": quality or view["quality"], "model": state.model}
        return view


def _update(device: _Device, event: Event) -> None:
    match event:
        case State(backlog=False):
            device.heard_at = time.monotonic()
            device.recent.append(event)
            device.spark.append(None if event.p_stress is None else round(event.p_stress, 2))
        case Status(online=online):
            if online and device.online is False:
                device.heard_at = time.monotonic()
                device.recent.clear()
            device.online = online
        case Health():
            device.health = event
        case Bands():
            device.bands = event
        case Traces() if len({len(row) for row in event.samples_uv}) == 1:
            channels = _names(event.channels)
            samples = np.clip(event.samples_uv[:_MAX_CHANNELS], -_MAX_TRACE_UV, _MAX_TRACE_UV).astype(
                np.float32
            )
            if device.traces and device.traces[:2] == (channels, event.sfreq):
                samples = np.hstack([device.traces[2], samples])
            n_kept = max(1, round(min(_TRACE_S * event.sfreq, _MAX_TRACE_SAMPLES)))
            device.traces = (channels, event.sfreq, samples[:, -n_kept:].copy())


def _names(names: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(name[:_NAME_LENGTH] for name in names[:_MAX_CHANNELS])


def _health_view(health: Health) -> dict[str, Any]:
    source = health.message.get("source")
    return {
        "source": source[:_NAME_LENGTH] if isinstance(source, str) else None,
        "link_detail": health.link_detail,
        "samples": health.samples,
        "samples_lost": health.samples_lost,
        "queue_depth": health.queue_depth,
        "version": health.version,
        "remote_control": health.remote_control,
    }


def _bands_view(bands: Bands) -> dict[str, Any]:
    powers = list(bands.powers_uv2.items())[:_MAX_BANDS]
    return {
        "channels": _names(bands.channels),
        "powers_uv2": {band[:_NAME_LENGTH]: row[:_MAX_CHANNELS] for band, row in powers},
    }


def _traces_view(channels: tuple[str, ...], sfreq: float, samples: NDArray[np.float32]) -> dict[str, Any]:
    return {"channels": channels, "sfreq": sfreq, "samples_uv": samples.astype(np.float64).round(1).tolist()}
