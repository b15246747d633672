"""Time in each state, by day and by minute."""

from collections import Counter, defaultdict
from datetime import date, tzinfo
from typing import Any

from stresswave_host.history.database import STATES, transaction
from stresswave_host.history.selection import Selection, day_of
from stresswave_host.history.store import History

MINUTE_MS = 60_000


def daily_totals(
    history: History, selection: Selection, zone: tzinfo | None = None
) -> dict[date, dict[str, float]]:
    """Seconds in each state, for each day that has any."""
    condition, values = selection.where()
    days: dict[date, Counter[int]] = defaultdict(Counter)
    with transaction(history.path) as db:
        query = (
            f"SELECT time_ms, state, sum(span_ms) FROM quarters WHERE {condition} GROUP BY 1, 2 ORDER BY 1"
        )
        for time_ms, state, span_ms in db.execute(query, values):
            days[day_of(time_ms, zone)][state] += span_ms
    return {
        day: {name: spans[code] / 1000 for code, name in enumerate(STATES)} for day, spans in days.items()
    }


def minutes(history: History, selection: Selection) -> list[dict[str, Any]]:
    """For each minute that has states: its start, the commonest state and the mean probability."""
    condition, values = selection.where()
    groups: dict[int, list[tuple[int, int, float, int, int]]] = defaultdict(list)
    with transaction(history.path) as db:
        for minute, *row in db.execute(
            f"SELECT time_ms / {MINUTE_MS}, sum(span_ms), state, total(p_stress), count(p_stress), "
            f"max(simulated) FROM states WHERE {condition} GROUP BY 1, state ORDER BY 1",
            values,
        ):
            groups[minute].append(tuple(row))
    found = []
    for minute, rows in groups.items():
        _, _, totals, counts, simulated = zip(*rows, strict=True)
        found.append(
            {
                "time_ms": minute * MINUTE_MS,
                "state": STATES[max(rows)[1]],
                "p_stress": round(sum(totals) / sum(counts), 3) if any(counts) else None,
                "simulated": any(simulated),
            }
        )
    return found


def windows(history: History, selection: Selection, limit: int) -> list[dict[str, Any]]:
    """The latest `limit` states of one device, oldest first."""
    condition, values = selection.where()
    query = f"SELECT time_ms, state, p_stress FROM states WHERE {condition} ORDER BY time_ms DESC LIMIT ?"
    with transaction(history.path) as db:
        rows = db.execute(query, [*values, limit]).fetchall()
    return [
        {"time_ms": time_ms, "state": STATES[state], "p_stress": p} for time_ms, state, p in reversed(rows)
    ]


def last_moment_ms(history: History, selection: Selection) -> int | None:
    """The start of the latest quarter of an hour that has states."""
    condition, values = selection.where()
    with transaction(history.path) as db:
        found: int | None = db.execute(
            f"SELECT max(time_ms) FROM quarters WHERE {condition}", values
        ).fetchone()[0]
    return found
