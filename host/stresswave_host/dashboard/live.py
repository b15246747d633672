"""What is known of each device right now, in bounded memory."""

import threading
import time
from collections import deque
from dataclasses import dataclass, field, replace
from sys import intern
from typing import Any

from stresswave.client import Bands, BrokerLink, Episode, Event, Health, State, Status, Traces
from stresswave.decision.states import OVERRULED_ABOVE, UNCERTAIN
from stresswave_host.dashboard.signals import NAME_LENGTH, Signals, short_names
from stresswave_host.sittings.readiness import FIT_WINDOWS, check_obstacle, fits, obstacle

MAX_DEVICES = 2000
STALE_S = 10.0

_LATEST_POINTS = 45
_ID_LENGTH = 80
_SENTENCE_LENGTH = 400
_MAX_PROBLEMS = 5


@dataclass
class _Device:
    heard_at: float = field(default_factory=time.monotonic)
    """When the last live state came, or else when the device came online."""
    online: bool | None = None
    health: Health | None = None
    recent: deque[State] = field(default_factory=lambda: deque(maxlen=FIT_WINDOWS))
    points: deque[tuple[int, str, float | None]] = field(default_factory=lambda: deque(maxlen=_LATEST_POINTS))
    """The time in milliseconds, the state and the probability of the latest windows."""
    episode: tuple[str, int, float] | None = None
    """The run, number and start of the latest episode."""
    baseline_left_s: float | None = None


class LiveDevices:
    """One thread feeds it while others read. When it is full, a new device replaces one that is not live."""

    def __init__(self) -> None:
        self.link = BrokerLink(False, "Connecting to the broker.")
        self.overfull = False
        self._devices: dict[str, _Device] = {}
        self._signals, self._lock = Signals(), threading.Lock()

    def take(self, event: Event) -> bool:
        """False if the event is from a device for which there is no room."""
        if isinstance(event, BrokerLink):
            self.link = event
            return True
        with self._lock:
            if (device := self._devices.get(event.device) or self._admit(event.device)) is None:
                return False
            if isinstance(event, Bands | Traces):
                self._signals.take(event)
            else:
                _update(device, event)
        return True

    def health(self, name: str) -> Health | None:
        return device.health if (device := self._devices.get(name)) else None

    def is_offline(self, name: str) -> bool:
        return self._devices.get(name, _Device()).online is False

    def check_obstacle(self, name: str) -> str | None:
        device = self._devices.get(name, _Device())
        return self.link.problem or check_obstacle(name, device.online, device.health)

    def obstacle(self, name: str) -> str | None:
        """Why the device cannot record a sitting now."""
        device = self._devices.get(name, _Device())
        return self.link.problem or obstacle(name, device.online, device.health)

    def overview(self) -> list[dict[str, Any]]:
        with self._lock:
            return [self._summary(name, self._devices[name]) for name in sorted(self._devices)]

    def episodes(self) -> list[dict[str, Any]]:
        """Those under way on live devices."""
        with self._lock:
            return [
                {"device": name, **episode}
                for name, device in self._devices.items()
                if (episode := _episode_view(device)) and self._presence(device) == "live"
            ]

    def timeline(self, name: str) -> list[dict[str, Any]]:
        with self._lock:
            points = self._devices.get(name, _Device()).points
            return [{"time_ms": time_ms, "state": state, "p_stress": p} for time_ms, state, p in points]

    def detail(self, name: str) -> dict[str, Any] | None:
        with self._lock:
            if (device := self._devices.get(name)) is None:
                return None
            view = self._summary(name, device)
            live, health = view["presence"] == "live", device.health
            return {
                **view,
                "fits": live and fits(device.recent),
                "obstacle": self.obstacle(name),
                "check_obstacle": self.check_obstacle(name),
                "baseline_left_s": device.baseline_left_s if live else None,
                "health": health and _health_view(health),
                **self._signals.view(name, health.shares if health and live else ()),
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
            if presence == "live" or not device.points
            else int(time.monotonic() - device.heard_at),
            "state": None,
            "p_stress": None,
            "detail": None,
            "quality": dict.fromkeys(health.channels) if health else {},
            "heart": None,
            "spark": [_spark(state, p) for _, state, p in device.points],
            "model": health and health.model,
            "link": health and health.link,
            "battery_percent": health and health.battery_percent,
            "simulated": bool(health and health.simulated),
            "recording": bool(health and health.recording and device.online),
            "wearer": health and health.wearer,
            "switchable": bool(health and health.check_status and health.remote_control),
            "episode": None,
        }
        if presence == "live":
            state = device.recent[-1]
            view |= {"state": state.state, "p_stress": state.p_stress, "detail": state.detail}
            view |= {"quality": state.quality or view["quality"], "model": state.model}
            view["heart"] = _heart_view(state, health)
            view["episode"] = _episode_view(device)
        described = health if health and health.model == view["model"] else None
        return view | {
            "model_name": described and described.model_name,
            "model_date": described and described.model_date,
            "model_detail": described and described.model_detail,
        }


def _spark(state: str, p_stress: float | None) -> float | None:
    """A sparkline has no state beside it, so it leaves out a probability that a caution overruled."""
    if p_stress is None or (state == UNCERTAIN and p_stress > OVERRULED_ABOVE):
        return None
    return round(p_stress, 2)


def _update(device: _Device, event: Event) -> None:
    match event:
        case State() if not event.late:
            _take_state(device, _small_state(event))
        case Episode(ended=False):
            device.episode = (event.run[:_ID_LENGTH], event.number, event.start_t)
        case Status(online=online):
            if online and device.online is False:
                device.heard_at = time.monotonic()
                device.recent.clear()
            device.online = online
        case Health():
            device.health, device.baseline_left_s = _small_health(event), event.baseline_left_s


def _take_state(device: _Device, state: State) -> None:
    if state.episode is not None and (device.episode or ())[:2] != (state.run, state.episode):
        device.episode = (state.run, state.episode, state.t)
    # Health comes only every 10 s, so the clean windows in between count the baseline down.
    if device.baseline_left_s and device.recent and state.state == "calibrating":
        device.baseline_left_s = max(0.0, device.baseline_left_s - max(0.0, state.t - device.recent[-1].t))
    device.heard_at = time.monotonic()
    device.recent.append(state)
    device.points.append((round(1000 * time.time()), intern(state.state), state.p_stress))


def _heart_view(state: State, health: Health | None) -> dict[str, Any] | None:
    """A device that runs no model gives the sensor's quality only in its health."""
    if (quality := state.heart or (health and health.heart_quality)) is None:
        return None
    detail = health.heart_detail if health and quality == "absent" else None
    return {"quality": quality, "votes": "heart" in (state.signals or ()), "detail": detail}


def _episode_view(device: _Device) -> dict[str, Any] | None:
    state = device.recent[-1] if device.recent else None
    if state is None or device.episode is None or device.episode[:2] != (state.run, state.episode):
        return None
    return {"key": f"{state.run}-{state.episode}", "seconds": min(max(0.0, state.t - device.episode[2]), 1e9)}


def _cut(text: str | None, length: int = _ID_LENGTH) -> str | None:
    return text and text[:length]


def _small_state(state: State) -> State:
    quality = zip(short_names(tuple(state.quality)), short_names(tuple(state.quality.values())), strict=True)
    return replace(
        state,
        run=state.run[:_ID_LENGTH],
        p_stress=state.p_stress if state.model else None,
        quality=dict(quality),
        model=_cut(state.model),
        detail=_cut(state.detail, _SENTENCE_LENGTH),
        wearer_id=None,
        heart=_cut(state.heart),
        signals=state.signals and short_names(state.signals),
        message={},
    )


def _small_health(health: Health) -> Health:
    source = health.message.get("source")
    return replace(
        health,
        version=_cut(health.version),
        model=_cut(health.model),
        model_name=_cut(health.model_name),
        model_date=_cut(health.model_date),
        model_detail=_cut(health.model_detail, _SENTENCE_LENGTH),
        wearer=_cut(health.wearer),
        link=_cut(health.link),
        link_detail=_cut(health.link_detail, _SENTENCE_LENGTH),
        heart_sensor=_cut(health.heart_sensor),
        heart_quality=_cut(health.heart_quality),
        heart_detail=_cut(health.heart_detail, _SENTENCE_LENGTH),
        channels=short_names(health.channels),
        shares=short_names(health.shares),
        problems=tuple(text[:_SENTENCE_LENGTH] for text in health.problems[:_MAX_PROBLEMS]),
        message={"source": source[:NAME_LENGTH] if isinstance(source, str) else None},
    )


def _health_view(health: Health) -> dict[str, Any]:
    return {
        "source": health.message["source"],
        "link_detail": health.link_detail,
        "samples": health.samples,
        "samples_lost": health.samples_lost,
        "queue_depth": health.queue_depth,
        "version": health.version,
        "remote_control": health.remote_control,
        "problems": health.problems,
    }
