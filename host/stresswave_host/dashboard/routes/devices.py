"""The live view, and commands to one device."""

import time
from typing import Any

from aiohttp import web

from stresswave.errors import InputError
from stresswave_host.dashboard.api import Given, Parts, endpoint
from stresswave_host.dashboard.jobs import COMMAND_TIMEOUT_S
from stresswave_host.dashboard.live import MAX_DEVICES
from stresswave_host.deployment import RemoteDevice
from stresswave_host.history.selection import Selection
from stresswave_host.history.summaries import windows

routes = web.RouteTableDef()

_TIMELINE_MS = 600_000
_MAX_TIMELINE_POINTS = 2400


@routes.get("/api/status")
@endpoint
def status(parts: Parts, _: Given) -> dict[str, Any]:
    feed, problems = parts.feed, []
    if parts.board.link.problem:
        problems.append(f"{parts.board.link.problem} Trying again.")
    if feed.history_problem:
        problems.append(f"The history is not being saved. {feed.history_problem}")
    if parts.board.overfull:
        problems.append(f"The broker has over {MAX_DEVICES} devices, so some are not shown or stored.")
    if feed.dropped:
        problems.append(f"{feed.dropped} messages came too fast to be stored.")
    return {
        "broker": str(parts.settings.broker),
        "connected": parts.board.link.connected,
        "problems": problems,
        "malformed": feed.client.malformed,
        "sittings": [
            {"id": each.journal.id, "wearer": each.wearer.name, "device": each.journal.device}
            for each in parts.jobs.active()
        ],
    }


@routes.get("/api/devices")
@endpoint
def devices(parts: Parts, _: Given) -> list[dict[str, Any]]:
    worn_by = parts.history.worn_by()
    return [{**device, "wearer": worn_by.get(device["id"])} for device in parts.board.overview()]


@routes.get("/api/devices/{device}")
@endpoint
def device(parts: Parts, given: Given) -> dict[str, Any]:
    detail, now_ms = _known(parts, given), round(1000 * time.time())
    recent = Selection(detail["id"], start_ms=now_ms - _TIMELINE_MS)
    return {
        **detail,
        "wearer": parts.history.worn_by().get(detail["id"]),
        "now_ms": now_ms,
        "timeline": windows(parts.history, recent, _MAX_TIMELINE_POINTS),
    }


@routes.post("/api/devices/{device}/wearer")
@endpoint
def set_wearer(parts: Parts, given: Given) -> dict[str, Any]:
    name = (given.optional("wearer", str) or "").strip()
    parts.history.set_wearer(_known(parts, given)["id"], name or None)
    return {"message": f"From now on, this device's history is that of {name or 'nobody in particular'}."}


@routes.post("/api/devices/{device}/baseline")
@endpoint
def retake_baseline(parts: Parts, given: Given) -> dict[str, Any]:
    _remote(parts, given).retake_baseline()
    return {"message": "Taking a new baseline. Rest until the device stops calibrating."}


@routes.post("/api/devices/{device}/rollback")
@endpoint
def rollback(parts: Parts, given: Given) -> dict[str, Any]:
    return {"message": f"The device is back on model {_remote(parts, given).rollback().get('model')}."}


def _known(parts: Parts, given: Given) -> dict[str, Any]:
    name = given.required("device", str)
    if (detail := parts.board.detail(name)) is None:
        raise InputError(f"No device called {name[:80]!r} has reported to the broker.")
    return detail


def _remote(parts: Parts, given: Given) -> RemoteDevice:
    return parts.jobs.fleet().device(_known(parts, given)["id"], timeout_s=COMMAND_TIMEOUT_S)
