"""The check of whether a model works on a wearer. Its blocks are played through the routes of a sitting."""

from typing import Any

from aiohttp import web

from stresswave_host.dashboard.api import Given, Parts, endpoint
from stresswave_host.sittings.checks import checks_of
from stresswave_host.sittings.plan import CHECK

routes = web.RouteTableDef()

_CHECKS_SHOWN = 20


@routes.get("/api/checks")
@endpoint
def checks(parts: Parts, given: Given) -> dict[str, Any]:
    """How long a check takes, and a wearer's latest results, newest first."""
    problems: list[str] = []
    found = checks_of(given.wearer(), problems.append) if given.optional("wearer", str) else []
    return {
        "plan": [{"title": b.title, "seconds": b.duration_s + b.lead_in_s} for b in parts.jobs.plan(CHECK)],
        "checks": [check.as_dict() for check in found[:_CHECKS_SHOWN]],
        "problems": problems,
    }


@routes.post("/api/checks")
@endpoint
def start(parts: Parts, given: Given) -> dict[str, Any]:
    return parts.jobs.start_check(given.wearer(), given.required("device", str)).view()
