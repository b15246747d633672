"""What a subscriber is told. `device` always comes from the topic, which a broker's access list guards."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any

_FRESH_S = 5.0


class _Timed:
    """`backlog` means that the device had to hold it back. `held_s` is how long it then waited for this
    program, in the broker or in the client; None if the broker kept it and cannot say for how long.
    """

    time: datetime
    backlog: bool
    held_s: float | None

    @property
    def late(self) -> bool:
        """Whether it is known to have waited on its way. No wall clock is involved."""
        return self.backlog or self.held_s is None or self.held_s > _FRESH_S

    def is_live(self, max_age_s: float = 10.0) -> bool:
        """Whether it is safe to act on: not backlog, and recent by this computer's clock."""
        return not self.backlog and abs((datetime.now(UTC) - self.time).total_seconds()) <= max_age_s


@dataclass(frozen=True)
class State(_Timed):
    """One window. `episode` is the number of the one that is going on; `message` is the JSON object.

    From a device with a heart sensor, `heart` is its quality and `signals` says what decided the state.
    """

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
    episode: int | None = None
    wearer_id: str | None = None
    held_s: float | None = field(default=0.0, compare=False)
    heart: str | None = None
    signals: tuple[str, ...] | None = None


@dataclass(frozen=True)
class Episode(_Timed):
    """Lasting stress began or `ended`, as was found at `t` and `time`. It spans `duration_s` from `start_t`.

    `number` counts a run's episodes from 1. The `reason` for an end is "calm", "no_signal" or "stopped".
    """

    device: str
    run: str
    number: int
    ended: bool
    time: datetime
    t: float
    start_t: float
    duration_s: float
    p_mean: float
    reason: str | None
    model: str | None
    backlog: bool
    message: Mapping[str, Any] = field(repr=False, compare=False)
    wearer_id: str | None = None
    held_s: float | None = field(default=0.0, compare=False)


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
    wearer: str | None = None
    model_name: str | None = None
    model_date: str | None = None
    model_detail: str | None = None
    baseline_left_s: float | None = None
    problems: tuple[str, ...] = ()
    check_status: str | None = None
    check_score: float | None = None
    check_time: datetime | None = None
    held_s: float | None = field(default=0.0, compare=False)
    heart_sensor: str | None = None
    heart_quality: str | None = None
    heart_detail: str | None = None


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


Event = State | Episode | Hole | Status | Health | Bands | Traces | BrokerLink
