"""Guided recording. The page shows the cues, and reports when it did on the clock of /api/clock."""

import time
from typing import Any

from aiohttp import web

from stresswave.errors import InputError
from stresswave_host.dashboard.api import PARTS, Given, Parts, endpoint
from stresswave_host.sittings.blocks import DONE, BlockRunner
from stresswave_host.sittings.runner import CONSENT
from stresswave_host.sittings.wearers import find_journal, known_wearers

routes = web.RouteTableDef()

_MAX_REPORT_AGE_S = 60.0


@routes.get("/api/clock")
async def clock(_: web.Request) -> web.Response:
    return web.json_response({"now": time.monotonic()})


@routes.get("/api/sittings")
@endpoint
def choices(parts: Parts, _: Given) -> dict[str, Any]:
    return {
        "consent": CONSENT,
        "wearers": known_wearers(parts.settings.data_dir, parts.history),
        "tasks": [
            {
                "id": task,
                "title": title,
                "seconds": sum(b.duration_s + b.lead_in_s for b in parts.jobs.plan(task)),
            }
            for task, title in parts.jobs.tasks().items()
        ],
    }


@routes.post("/api/sittings")
@endpoint
def start(parts: Parts, given: Given) -> dict[str, Any]:
    if not given.optional("consent", bool):
        raise InputError("Nothing is recorded without the wearer's consent.")
    device, task = given.required("device", str), given.required("task", str)
    return parts.jobs.start_sitting(given.wearer(), device, task).view()


@routes.get("/api/sittings/{sitting}")
@endpoint
def sitting(parts: Parts, given: Given) -> dict[str, Any]:
    """One that has ended is read from its journal, since it may have been fetched since."""
    name = given.required("sitting", str)
    running = parts.jobs.sittings.get(name)
    if (running is None or running.phase == DONE) and (
        journal := find_journal(parts.settings.data_dir, name)
    ):
        return {**journal.summary(), "phase": DONE}
    return _runner(parts, given).view()


@routes.post("/api/sittings/{sitting}/shown")
@endpoint
def shown(parts: Parts, given: Given) -> None:
    _runner(parts, given).shown(given.required("block", int), given.required("cue", int), _moment(given))


@routes.post("/api/sittings/{sitting}/showing")
@endpoint
def showing(parts: Parts, given: Given) -> None:
    _runner(parts, given).still_showing(given.required("block", int), _moment(given))


@routes.post("/api/sittings/{sitting}/ended")
@endpoint
def ended(parts: Parts, given: Given) -> None:
    complete = given.required("complete", bool)
    _runner(parts, given).ended(given.required("block", int), _moment(given), complete=complete)


@routes.post("/api/sittings/{sitting}/rate")
@endpoint
def rate(parts: Parts, given: Given) -> None:
    ratings, answer = given.optional("ratings", dict) or {}, given.optional("answer", int)
    _runner(parts, given).rate(given.required("block", int), ratings, answer)


@routes.post("/api/sittings/{sitting}/stop")
@endpoint
def stop(parts: Parts, given: Given) -> None:
    _runner(parts, given).stop(None if given.optional("at", float) is None else _moment(given))


@routes.get(r"/pictures/{index:[0-9]{1,9}}")
async def picture(request: web.Request) -> web.FileResponse:
    pictures, index = request.app[PARTS].settings.pictures, int(request.match_info["index"])
    if index >= len(pictures):
        raise web.HTTPNotFound
    return web.FileResponse(pictures[index].path)


def _runner(parts: Parts, given: Given) -> BlockRunner:
    if (runner := parts.jobs.sittings.get(given.required("sitting", str))) is None:
        raise InputError("This sitting is not running. Start a new one.")
    return runner


def _moment(given: Given) -> float:
    at, now = given.required("at", float), time.monotonic()
    if not now - _MAX_REPORT_AGE_S <= at <= now + 1:
        raise InputError("at must be a moment of the last minute, on the clock of /api/clock.")
    return at
