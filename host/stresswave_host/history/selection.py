"""Which stored states a summary, an export or a deletion is about."""

from dataclasses import dataclass, replace
from datetime import date, datetime, time, timedelta, tzinfo
from typing import Self

from stresswave.control.wearers import wearer_key
from stresswave.errors import InputError

_YEARS = range(1971, 3000)


@dataclass(frozen=True)
class Selection:
    """None means any. Times are milliseconds since 1970, and `end_ms` is not included."""

    device: str | None = None
    wearer: str | None = None
    start_ms: int = 0
    end_ms: int = 2**62

    def between(self, first: date | None, last: date | None, zone: tzinfo | None = None) -> Self:
        """From the start of one day to the end of another, in `zone` or else this computer's."""
        if first and last and first > last:
            raise InputError(f"The first day ({first}) is after the last ({last}). Swap them.")
        return replace(
            self,
            start_ms=_midnight_ms(first, zone) if first else self.start_ms,
            end_ms=_midnight_ms(last + timedelta(days=1), zone) if last else self.end_ms,
        )

    def where(self) -> tuple[str, list[str | int]]:
        """A condition for `states`, `quarters` or `episodes`. It lists devices, so that their key is used."""
        terms, values = ["time_ms >= ? AND time_ms < ?"], list[str | int]([self.start_ms, self.end_ms])
        if self.device is not None:
            terms.append("device = (SELECT id FROM devices WHERE name = ?)")
            values.append(self.device)
        if self.wearer is not None:
            wearer = "(SELECT id FROM wearers WHERE key = ?)"
            terms.append(f"wearer = {wearer}")
            values.append(wearer_key(self.wearer))
            if self.device is None:
                terms.append(f"device IN (SELECT device FROM wearings WHERE wearer = {wearer})")
                values.append(wearer_key(self.wearer))
        elif self.device is None:
            terms.append("device IN (SELECT id FROM devices)")
        return " AND ".join(terms), values


def parse_day(text: str) -> date:
    try:
        day = date.today() if text == "today" else date.fromisoformat(text)
    except ValueError:
        day = date.min
    if day.year not in _YEARS:
        raise InputError(f"{text[:40]!r} is not a day. Write it like 2026-12-18.")
    return day


def day_of(time_ms: int, zone: tzinfo | None) -> date:
    return datetime.fromtimestamp(time_ms / 1000, zone).date()


def _midnight_ms(day: date, zone: tzinfo | None) -> int:
    return round(datetime.combine(day, time(), zone).timestamp() * 1000)
