"""Time in each state, by week, by day and by minute."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field
from datetime import date, timedelta, tzinfo
from typing import Any

from stresswave_host.history.database import STATES
from stresswave_host.history.selection import Selection, day_of
from stresswave_host.history.store import History

MINUTE_MS = 60_000


@dataclass
class Period:
    """A day, or the week from a Monday. `seconds` has the time in each state."""

    first: date
    seconds: Counter[str] = field(default_factory=Counter)
    episodes: int = 0
    episode_s: float = 0.0

    def as_dict(self) -> dict[str, Any]:
        """A device with no signal is not being worn. The share of stress is of the time that was judged."""
        judged_s = sum(self.seconds[name] for name in ("calm", "stress", "uncertain"))
        return {
            "day": self.first.isoformat(),
            "seconds": dict(self.seconds),
            "worn_s": round(sum(s for name, s in self.seconds.items() if name != "no_signal"), 3),
            "stress_share": round(self.seconds["stress"] / judged_s, 4) if judged_s else None,
            "episodes": self.episodes,
            "episode_s": round(self.episode_s, 3),
        }


def monday_of(day: date) -> date:
    return day - timedelta(days=day.weekday())


def days_and_weeks(
    history: History, selection: Selection, zone: tzinfo | None = None
) -> tuple[dict[date, Period], dict[date, Period]]:
    """Those that have any states or episodes. An episode counts on the day when it began."""
    days: dict[date, Period] = {}
    weeks: dict[date, Period] = {}

    def periods(day: date) -> tuple[Period, Period]:
        monday = monday_of(day)
        return days.setdefault(day, Period(day)), weeks.setdefault(monday, Period(monday))

    for day, seconds in daily_totals(history, selection, zone).items():
        for period in periods(day):
            period.seconds.update(seconds)
    condition, values = selection.where()
    with history.reading() as db:
        for time_ms, span_ms in db.execute(
            f"SELECT time_ms, span_ms FROM episodes WHERE {condition}", values
        ):
            for period in periods(day_of(time_ms, zone)):
                period.episodes += 1
                period.episode_s += span_ms / 1000
    return dict(sorted(days.items())), dict(sorted(weeks.items()))


def daily_totals(
    history: History, selection: Selection, zone: tzinfo | None = None
) -> dict[date, dict[str, float]]:
    """Seconds in each state, for each day that has any."""
    condition, values = selection.where()
    days: dict[date, Counter[str]] = defaultdict(Counter)
    with history.reading() as db:
        query = (
            f"SELECT time_ms, state, sum(span_ms) FROM quarters WHERE {condition} GROUP BY 1, 2 ORDER BY 1"
        )
        for time_ms, state, span_ms in db.execute(query, values):
            days[day_of(time_ms, zone)][STATES[state]] += span_ms
    return {day: {name: spans[name] / 1000 for name in STATES} for day, spans in days.items()}


def minutes(history: History, selection: Selection) -> list[dict[str, Any]]:
    """For each minute that has states: its start, the commonest state and the mean probability."""
    condition, values = selection.where()
    groups: dict[int, list[tuple[int, int, float, int, int]]] = defaultdict(list)
    with history.reading() as db:
        for minute, *row in db.execute(
            f"SELECT time_ms / {MINUTE_MS}, sum(span_ms), state, total(p_stress), count(p_stress), "
            f"max(simulated) FROM states WHERE {condition} GROUP BY 1, state ORDER BY 1",
            values,
        ):
            groups[minute].append(tuple(row))
        return [_minute(minute, rows) for minute, rows in groups.items()]


def _minute(minute: int, rows: list[tuple[int, int, float, int, int]]) -> dict[str, Any]:
    _, _, totals, counts, simulated = zip(*rows, strict=True)
    return {
        "time_ms": minute * MINUTE_MS,
        "state": STATES[max(rows)[1]],
        "p_stress": _probability(round(sum(totals) / sum(counts), 3)) if any(counts) else None,
        "simulated": any(simulated),
    }


def _probability(p: float | None) -> float | None:
    if p is not None and not 0 <= p <= 1:
        raise ValueError(p)
    return p


def windows(history: History, selection: Selection, limit: int) -> list[dict[str, Any]]:
    """The latest `limit` states of one device, oldest first."""
    condition, values = selection.where()
    query = f"SELECT time_ms, state, p_stress FROM states WHERE {condition} ORDER BY time_ms DESC LIMIT ?"
    with history.reading() as db:
        rows = db.execute(query, [*values, limit]).fetchall()
        return [
            {"time_ms": int(time_ms), "state": STATES[state], "p_stress": _probability(p)}
            for time_ms, state, p in reversed(rows)
        ]


def last_day(history: History, selection: Selection, zone: tzinfo | None) -> date | None:
    """The latest that has states."""
    condition, values = selection.where()
    with history.reading() as db:
        (time_ms,) = db.execute(f"SELECT max(time_ms) FROM quarters WHERE {condition}", values).fetchone()
        return None if time_ms is None else day_of(time_ms, zone)
