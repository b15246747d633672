"""Stored states: a day, the month around it, export and deletion."""

import asyncio
from contextlib import suppress
from dataclasses import asdict
from datetime import timedelta, tzinfo
from typing import Any
from zoneinfo import ZoneInfo

from aiohttp import web

from stresswave.errors import InputError
from stresswave.mqtt.topics import check_device_id
from stresswave_host.dashboard.api import PARTS, Given, Parts, endpoint
from stresswave_host.history.export import csv_pieces
from stresswave_host.history.names import check_wearer_name
from stresswave_host.history.selection import Selection, day_of, parse_day
from stresswave_host.history.summaries import daily_totals, last_moment_ms, minutes
from stresswave_host.sittings.erasing import erase_wearer
from stresswave_host.sittings.wearers import known_wearers

routes = web.RouteTableDef()

_DAYS_SHOWN = 31


@routes.get("/api/history")
@endpoint
def index(parts: Parts, _: Given) -> dict[str, Any]:
    return {
        "devices": parts.history.devices(),
        "wearers": known_wearers(parts.settings.data_dir, parts.history),
        "keep_days": parts.settings.keep_days,
    }


@routes.get("/api/history/day")
@endpoint
def day(parts: Parts, given: Given) -> dict[str, Any]:
    """With no `day`, the latest that has any states."""
    whose, zone, named = _one_owner(given), _zone(given), given.optional("day", str)
    last_ms = last_moment_ms(parts.history, whose)
    latest = parse_day("today") if last_ms is None else day_of(last_ms, zone)
    chosen = parse_day(named) if named else latest
    # The strip of days stays still while the chosen day is inside it.
    last = latest if 0 <= (latest - chosen).days < _DAYS_SHOWN else chosen
    days = [last - timedelta(days=back) for back in reversed(range(_DAYS_SHOWN))]
    totals, selection = (
        daily_totals(parts.history, whose.between(days[0], last, zone), zone),
        whose.between(chosen, chosen, zone),
    )
    return {
        "day": chosen.isoformat(),
        "start_ms": selection.start_ms,
        "end_ms": selection.end_ms,
        "seconds": totals.get(chosen, {}),
        "minutes": minutes(parts.history, selection),
        "days": [{"day": each.isoformat(), "seconds": totals.get(each, {})} for each in days],
    }


@routes.get("/api/history.csv")
async def export(request: web.Request) -> web.StreamResponse:
    parts = request.app[PARTS]
    given = Given(request.query, parts)
    chosen = parse_day(named) if (named := given.optional("day", str)) else None
    pieces = csv_pieces(parts.history, _whose(given).between(chosen, chosen, _zone(given)))
    response = web.StreamResponse(
        headers={
            "Content-Type": "text/csv; charset=utf-8",
            "Content-Disposition": f'attachment; filename="stresswave-{chosen or "history"}.csv"',
        }
    )
    await response.prepare(request)
    with suppress(ConnectionError):  # The download was cancelled.
        while piece := await asyncio.to_thread(next, pieces, b""):
            await response.write(piece)
    return response


@routes.post("/api/history/delete")
@endpoint
def delete(parts: Parts, given: Given) -> dict[str, Any]:
    """All that is kept of a wearer, or a device's states."""
    if (whose := _one_owner(given)).wearer is None:
        return {"states": parts.history.delete(whose)}
    erased = erase_wearer(given.wearer(), parts.history, parts.jobs.fleet_if_any())
    parts.jobs.forget(given.wearer())
    return asdict(erased)


def _whose(given: Given) -> Selection:
    device, wearer = given.optional("device", str), given.optional("wearer", str)
    return Selection(
        None if device is None else check_device_id(device),
        None if wearer is None else check_wearer_name(wearer),
    )


def _one_owner(given: Given) -> Selection:
    whose = _whose(given)
    if (whose.device is None) == (whose.wearer is None):
        raise InputError("Give either a device or a wearer.")
    return whose


def _zone(given: Given) -> tzinfo | None:
    """The viewer's time zone. If this computer does not know it, its own is used."""
    try:
        return ZoneInfo(given.required("zone", str))
    except (LookupError, ValueError, OSError):
        return None
