"""Stored states: a day with its episodes, the days and weeks around it, export and deletion."""

import asyncio
from contextlib import suppress
from dataclasses import asdict
from datetime import timedelta, tzinfo
from typing import Any
from zoneinfo import ZoneInfo

from aiohttp import web

from stresswave.control.wearers import check_wearer_name
from stresswave.errors import InputError
from stresswave.mqtt.topics import check_device_id
from stresswave_host.dashboard.api import PARTS, Given, Parts, endpoint
from stresswave_host.history.export import csv_pieces, episodes_csv
from stresswave_host.history.rescue import damaged_copies
from stresswave_host.history.selection import Selection, parse_day
from stresswave_host.history.summaries import Period, days_and_weeks, last_day, minutes, monday_of
from stresswave_host.sittings.erasing import erase_wearer
from stresswave_host.sittings.wearers import known_wearers

routes = web.RouteTableDef()

_DAYS_SHOWN = 31
_WEEKS_SHOWN = 6
_MAX_EPISODES = 500


@routes.get("/api/history")
@endpoint
def index(parts: Parts, _: Given) -> dict[str, Any]:
    return {
        "devices": parts.history.devices(),
        "wearers": known_wearers(parts.settings.data_dir, parts.history),
        "keep_days": parts.settings.keep_days,
        "worn_by": parts.history.worn_by(),
        "damaged_copies": [str(path) for path in damaged_copies(parts.settings.data_dir)],
    }


@routes.get("/api/history/day")
@endpoint
def day(parts: Parts, given: Given) -> dict[str, Any]:
    """With no `day`, the latest that has any states."""
    whose, zone, named = _one_owner(given), _zone(given), given.optional("day", str)
    latest = last_day(parts.history, whose, zone) or parse_day("today")
    chosen = parse_day(named) if named else latest
    # The strip of days stays still while the chosen day is inside it.
    last = latest if 0 <= (latest - chosen).days < _DAYS_SHOWN else chosen
    shown_days = [last - timedelta(days=back) for back in reversed(range(_DAYS_SHOWN))]
    mondays = [monday_of(last) - timedelta(weeks=back) for back in reversed(range(_WEEKS_SHOWN))]
    days, weeks = days_and_weeks(
        parts.history, whose.between(mondays[0], mondays[-1] + timedelta(6), zone), zone
    )
    selection = whose.between(chosen, chosen, zone)
    return {
        **days.get(chosen, Period(chosen)).as_dict(),
        "start_ms": selection.start_ms,
        "end_ms": selection.end_ms,
        "minutes": minutes(parts.history, selection),
        "episode_list": [asdict(each) for each in parts.history.episodes(selection, _MAX_EPISODES)],
        "days": [days.get(each, Period(each)).as_dict() for each in shown_days],
        "weeks": [weeks.get(each, Period(each)).as_dict() for each in mondays],
    }


@routes.post("/api/history/episodes/{episode:[0-9]{1,15}}/note")
@endpoint
def note(parts: Parts, given: Given) -> dict[str, Any]:
    return {"note": parts.history.set_note(int(given.required("episode", str)), given.required("note", str))}


@routes.get("/api/episodes.csv")
async def export_episodes(request: web.Request) -> web.Response:
    parts = request.app[PARTS]
    body = await asyncio.to_thread(episodes_csv, parts.history, _whose(Given(request.query, parts)))
    return web.Response(body=body, headers=_download("episodes"))


@routes.get("/api/history.csv")
async def export(request: web.Request) -> web.StreamResponse:
    parts = request.app[PARTS]
    given = Given(request.query, parts)
    chosen = parse_day(named) if (named := given.optional("day", str)) else None
    pieces = csv_pieces(parts.history, _whose(given).between(chosen, chosen, _zone(given)))
    response = web.StreamResponse(headers=_download(str(chosen or "history")))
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


def _download(name: str) -> dict[str, str]:
    return {
        "Content-Type": "text/csv; charset=utf-8",
        "Content-Disposition": f'attachment; filename="stresswave-{name}.csv"',
    }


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
