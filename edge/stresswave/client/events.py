"""What a subscriber is told. `device` always comes from the topic, which a broker's access list guards."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any


@dataclass(frozen=True)
class State:
    """One window. `backlog` means that the device had to hold it back; `message` is the JSON object."""

    device: str
    run: str
    seq: int
    time: datetime
    t: float
    state: str
    p_stress: float | None
    p_window: float | None
    quality: Mapping[str, str]
    model: str | None
    detail: str | None
    backlog: bool
    message: Mapping[str, Any] = field(repr=False, compare=False)

    def is_live(self, max_age_s: float = 10.0) -> bool:
        """Whether it is safe to act on: not backlog, and recent by this computer's clock."""
        return not self.backlog and abs((datetime.now(UTC) - self.time).total_seconds()) <= max_age_s


@dataclass(frozen=True)
class Hole:
    """The states of `run` from `first` to `last` were skipped. Any that come later are still delivered."""

    device: str
    run: str
    first: int
    last: int


@dataclass(frozen=True)
class Status:
    device: str
    online: bool


@dataclass(frozen=True)
class Health:
    """A device's report on itself. It is retained, so it may be old. What it leaves out is None."""

    device: str
    run: str | None
    time: datetime | None
    version: str | None
    model: str | None
    link: str | None
    link_detail: str | None
    channels: tuple[str, ...]
    simulated: bool
    samples: int | None
    samples_lost: int | None
    battery_percent: float | None
    queue_depth: int | None
    recording: bool
    shares: tuple[str, ...]
    remote_control: bool
    message: Mapping[str, Any] = field(repr=False, compare=False)


@dataclass(frozen=True)
class Bands:
    """The band powers of one window in µV²: `powers_uv2[band][i]` is for `channels[i]`."""

    device: str
    t: float
    channels: tuple[str, ...]
    powers_uv2: Mapping[str, tuple[float, ...]]


@dataclass(frozen=True)
class Traces:
    """Conditioned samples in µV that end at `t`, one row for each channel."""

    device: str
    t: float
    channels: tuple[str, ...]
    sfreq: float
    samples_uv: tuple[tuple[float, ...], ...] = field(repr=False)


@dataclass(frozen=True)
class BrokerLink:
    """This client's own connection came up or went down. `problem` gives the cause and the fix."""

    connected: bool
    problem: str | None = None


Event = State | Hole | Status | Health | Bands | Traces | BrokerLink
