"""When a state or an episode really happened, on this computer's clock.

A Pi has no battery clock, so its stamps may be from 1970 or a week slow. A message of known age shows how
wrong they are, and that error then corrects the messages of unknown age, such as those from before a reboot.
"""

import json
from contextlib import suppress
from dataclasses import astuple, dataclass, field
from typing import Any, NamedTuple

from stresswave.client.events import Episode, State
from stresswave.client.parsing import MAX_RUN_LENGTH

FORMAT = 1
MAX_DEVICES = 5000

_TRUSTED_S = 60.0
"""A clock that is nearer than this counts as right, so that a message that is sent twice gets one time."""
_RESENT_S = 3600.0
_OLDEST_S = 366 * 86_400.0
_REMEMBERED = 4


class Placing(NamedTuple):
    """Seconds since 1970. If the moment is not known, it lies between `earliest` and `time`, its estimate."""

    time: float
    earliest: float

    @property
    def exact(self) -> bool:
        return self.time == self.earliest


@dataclass
class _Clock:
    """`last` is a moment that the next message cannot precede, or 0. An error is what to add to a stamp.

    Each earlier boot has its error, and by how much the truth may be earlier.
    """

    last: float = 0.0
    error: float = 0.0
    runs: dict[str, float] = field(default_factory=dict)
    boots: dict[str, tuple[float, float]] = field(default_factory=dict)


class DeviceClocks:
    """`saved` is an earlier `dump()`. If it cannot be read, the clocks are learnt anew."""

    def __init__(self, saved: str | None = None) -> None:
        self._clocks: dict[str, _Clock] = {}
        with suppress(LookupError, TypeError, ValueError, AttributeError):
            if (stored := json.loads(saved or ""))["format"] == FORMAT:
                self._clocks = {device: _restore(*parts) for device, parts in stored["clocks"].items()}

    def dump(self) -> str:
        clocks = {device: astuple(clock) for device, clock in self._clocks.items()}
        return json.dumps({"format": FORMAT, "clocks": clocks})

    def place(self, event: State | Episode, heard_at: float) -> Placing:
        """Give it every event in order, each with the `time.time()` at which the client yielded it."""
        clock = self._clocks.get(event.device) or _Clock()
        _keep(self._clocks, event.device, clock, MAX_DEVICES)
        age_s = _seconds(event.message.get("age_s")) if event.backlog else 0.0
        sent_by, stamp = heard_at - (event.held_s or 0.0), event.time.timestamp()
        if age_s is not None and event.held_s is not None:
            return _learn(clock, event.run, stamp, sent_by - age_s)
        boot = event.message.get("earlier_boot")
        if isinstance(boot, dict):
            placing = _place_boot(clock, event, boot, sent_by)
        else:
            placing = _place_by_errors(clock, event.run, stamp, sent_by - (age_s or 0.0))
        clock.last = max(clock.last, placing.earliest)
        return placing


def _learn(clock: _Clock, run: str, stamp: float, moment: float) -> Placing:
    error = round(moment - stamp, 3)
    clock.error = next((e for e in (clock.runs.get(run, 0.0), 0.0) if abs(error - e) <= _TRUSTED_S), error)
    _keep(clock.runs, run, clock.error, _REMEMBERED)
    clock.last = stamp + clock.error
    return Placing(clock.last, clock.last)


def _place_by_errors(clock: _Clock, run: str, stamp: float, latest: float) -> Placing:
    for error in (clock.runs.get(run, clock.error), 0.0):
        if _fits(clock, run, stamp + error, latest):
            return Placing(stamp + error, stamp + error)
    return Placing(latest, min(clock.last, latest))


def _place_boot(clock: _Clock, event: State | Episode, boot: dict[str, Any], sent_by: float) -> Placing:
    """With `clock_step_s` added, all stamps of one boot have the same error. Its first message sets it."""
    name, step_s = (
        str(boot.get("id"))[:MAX_RUN_LENGTH],
        _seconds(boot.get("clock_step_s"), signed=True) or 0.0,
    )
    stamp, latest = event.time.timestamp() + step_s, sent_by - (_seconds(boot.get("min_age_s")) or 0.0)
    if name not in clock.boots or not -_OLDEST_S <= stamp + clock.boots[name][0] - latest <= _TRUSTED_S:
        clock_now = None if event.held_s is None else _seconds(boot.get("clock_now_s"), signed=True)
        error_now = 0.0 if clock_now is None else sent_by - clock_now
        errors = [clock.runs[event.run] - step_s] if event.run in clock.runs else []
        guesses = [e for e in (clock.error, 0.0 if clock.last else error_now) if abs(e) > _TRUSTED_S]
        # A clock that was wrong last time is probably wrong still, unless it was set during this boot.
        errors += [0.0, *guesses] if step_s else [*guesses, 0.0]
        error = next((e for e in errors if _fits(clock, event.run, stamp + e, latest)), None)
        if error is None or (error in guesses and event.run not in clock.runs):
            error = latest - stamp if error is None else error
            _keep(clock.boots, name, (error, max(0.0, stamp + error - clock.last)), _REMEMBERED)
        else:
            _keep(clock.boots, name, (error, 0.0), _REMEMBERED)
    error, doubt_s = clock.boots[name]
    return Placing(stamp + error, stamp + error - doubt_s)


def _fits(clock: _Clock, run: str, moment: float, latest: float) -> bool:
    """A device sends in order, but repeats a little of a run that has been heard."""
    slack_s = _RESENT_S if run in clock.runs else _TRUSTED_S
    return max(clock.last - slack_s, latest - _OLDEST_S) <= moment <= latest + _TRUSTED_S


def _seconds(value: Any, *, signed: bool = False) -> float | None:
    lowest, highest = (-1e11, 1e11) if signed else (0.0, _OLDEST_S)
    return float(value) if type(value) in (int, float) and lowest <= value <= highest else None


def _keep(recent: dict[str, Any], key: str, value: Any, limit: int) -> None:
    recent.pop(key, None)
    recent[key] = value
    if len(recent) > limit:
        del recent[next(iter(recent))]


def _restore(last: Any, error: Any, runs: Any, boots: Any) -> _Clock:
    errors = {run: float(value) for run, value in runs.items()}
    return _Clock(float(last), float(error), errors, {b: (float(e), float(d)) for b, (e, d) in boots.items()})
