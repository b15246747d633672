"""From a message that anybody may have published to a well-typed event, or to nothing."""

from collections.abc import Callable
from datetime import UTC, datetime
from typing import Any, TypeVar

from stresswave.client.events import Bands, Episode, Event, Health, State, Status, Traces
from stresswave.mqtt import payloads

MAX_MESSAGE_BYTES = 2**20
MAX_TEXT = 1000
MAX_RUN_LENGTH = 64

# Bytes, and JSON items: parsed, a megabyte of `{},` would take thirty. A device's health has about 1 kB.
_USUAL_SIZE = (2**14, 1024)
_SIZES = {"bands": (2**15, 4096), "traces": (MAX_MESSAGE_BYTES, 2**16 + 1024)}

_LONGEST_RUN_S = 1e9
_STATES = ("calm", "stress", "uncertain", "calibrating", "poor_signal", "no_signal")
_T = TypeVar("_T")
_Object = dict[str, Any]


def is_too_large(kind: str, payload: bytes) -> bool:
    n_bytes, n_items = _SIZES.get(kind, _USUAL_SIZE)
    return len(payload) > n_bytes or sum(map(payload.count, b",[{")) > n_items


def parse(device: str, kind: str, payload: bytes) -> Event | None:
    """The event in a payload, or None if it is malformed or of a schema that this release does not know."""
    if kind == "status":
        return Status(device, payload == b"online") if payload in (b"online", b"offline") else None
    message = None if is_too_large(kind, payload) else payloads.decode(payload)
    if message is None or message.get("schema") != payloads.SCHEMA:
        return None
    try:
        return _PARSERS[kind](device, message)
    except (LookupError, TypeError, ValueError, AttributeError, OverflowError):
        return None


def _state(device: str, message: _Object) -> State:
    if message["state"] not in _STATES or message["device"] != device:
        raise ValueError
    return State(
        device=device,
        run=_text(message["run"], MAX_RUN_LENGTH),
        seq=_count(message["seq"]),
        time=_time(message["time"]),
        t=_number(message["t"]),
        state=message["state"],
        p_stress=_optional(_probability, message.get("p_stress")),
        p_window=_optional(_probability, message.get("p_window")),
        quality={_text(name): _text(word) for name, word in message["quality"].items()},
        model=_optional(_text, message.get("model")),
        detail=_optional(_text, message.get("detail")),
        backlog=bool(message.get("backlog")),
        message=message,
        episode=_optional(_count, message.get("episode")),
        wearer_id=_optional(_text, message.get("wearer_id")),
        heart=_optional(_text, message.get("heart")),
        signals=_each(_text, message["signals"]) if "signals" in message else None,
    )


def _episode(device: str, message: _Object) -> Episode:
    if message["event"] not in ("stress_began", "stress_ended") or message["device"] != device:
        raise ValueError
    t, start_t, duration_s = (_number(message[name]) for name in ("t", "start_t", "duration_s"))
    if not (0 <= start_t <= t <= _LONGEST_RUN_S and 0 <= duration_s <= _LONGEST_RUN_S):
        raise ValueError
    return Episode(
        device=device,
        run=_text(message["run"], MAX_RUN_LENGTH),
        number=_count(message["episode"]),
        ended=message["event"] == "stress_ended",
        time=_time(message["time"]),
        t=t,
        start_t=start_t,
        duration_s=duration_s,
        p_mean=_probability(message["p_mean"]),
        reason=_optional(_text, message.get("reason")),
        model=_optional(_text, message.get("model")),
        backlog=bool(message.get("backlog")),
        message=message,
        wearer_id=_optional(_text, message.get("wearer_id")),
    )


def _health(device: str, message: _Object) -> Health:
    check, heart = message.get("check") or {}, message.get("heart") or {}
    return Health(
        device=device,
        run=_optional(_text, message.get("run")),
        time=_optional(_time, message.get("time")),
        version=_optional(_text, message.get("version")),
        model=_optional(_text, message.get("model")),
        link=_optional(_text, message.get("link")),
        link_detail=_optional(_text, message.get("link_detail")),
        channels=_each(_text, message.get("channels", [])),
        simulated=message.get("simulated") is True,
        samples=_optional(_count, message.get("samples")),
        samples_lost=_optional(_count, message.get("samples_lost")),
        battery_percent=_optional(_number, message.get("battery_percent")),
        queue_depth=_optional(_count, message.get("queue_depth")),
        recording=message.get("recording") is True,
        shares=_each(_text, message.get("shares", [])),
        remote_control=message.get("remote_control") is True,
        message=message,
        wearer=_optional(_text, message.get("wearer")),
        model_name=_optional(_text, message.get("model_name")),
        model_date=_optional(_text, message.get("model_date")),
        model_detail=_optional(_text, message.get("model_detail")),
        baseline_left_s=_optional(_number, message.get("baseline_left_s")),
        problems=_each(_text, message.get("problems", [])),
        check_status=_optional(_text, check.get("status")),
        check_score=_optional(_probability, check.get("score")),
        check_time=_optional(_time, check.get("time")),
        heart_sensor=_optional(_text, heart.get("sensor")),
        heart_quality=_optional(_text, heart.get("quality")),
        heart_detail=_optional(_text, heart.get("detail")),
    )


def _bands(device: str, message: _Object) -> Bands:
    channels = _each(_text, message["channels"])
    powers = {_text(band): _each(_number, row) for band, row in message["powers_uv2"].items()}
    if any(len(row) != len(channels) for row in powers.values()):
        raise ValueError
    return Bands(device, _number(message["t"]), channels, powers)


def _traces(device: str, message: _Object) -> Traces:
    channels, sfreq = _each(_text, message["channels"]), _number(message["sfreq"])
    rows = tuple(_each(_number, row) for row in message["samples_uv"])
    if len(rows) != len(channels) or sfreq <= 0:
        raise ValueError
    return Traces(device, _number(message["t"]), channels, sfreq, rows)


def _optional(read: Callable[[Any], _T], value: Any) -> _T | None:
    return None if value is None else read(value)


def _each(read: Callable[[Any], _T], values: Any) -> tuple[_T, ...]:
    if not isinstance(values, list):
        raise TypeError
    return tuple(map(read, values))


def _text(value: Any, longest: int = MAX_TEXT) -> str:
    if not isinstance(value, str) or len(value) > longest:
        raise TypeError
    value.encode()  # Half of a surrogate pair is valid JSON, but cannot be printed or stored.
    return value


def _count(value: Any) -> int:
    if type(value) is not int or not 0 <= value < 2**53:
        raise TypeError
    return value


def _number(value: Any) -> float:
    if type(value) not in (int, float):
        raise TypeError
    return float(value)


def _probability(value: Any) -> float:
    if not 0 <= (number := _number(value)) <= 1:
        raise ValueError
    return number


def _time(value: Any) -> datetime:
    moment = datetime.fromisoformat(value)
    if moment.tzinfo is None:
        raise ValueError
    return moment.astimezone(UTC)


_PARSERS: dict[str, Callable[[str, _Object], Event]] = {
    "state": _state,
    "backlog": _state,
    "event": _episode,
    "health": _health,
    "bands": _bands,
    "traces": _traces,
}
