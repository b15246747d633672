"""The live view, and commands to one device."""

import time
from contextlib import suppress
from dataclasses import asdict
from typing import Any

from aiohttp import web

from stresswave.errors import InputError, StresswaveError
from stresswave_host.dashboard.api import Given, Parts, endpoint
from stresswave_host.dashboard.jobs import COMMAND_TIMEOUT_S
from stresswave_host.dashboard.live import MAX_DEVICES
from stresswave_host.deployment import RemoteDevice
from stresswave_host.history.selection import Selection
from stresswave_host.history.summaries import windows
from stresswave_host.sittings.checks import checks_of, verdict_of
from stresswave_host.sittings.wearers import Wearer

routes = web.RouteTableDef()

_TIMELINE_MS = 600_000
_MAX_TIMELINE_POINTS = 2400
_MAX_EPISODES = 50


@routes.get("/api/status")
@endpoint
def status(parts: Parts, _: Given) -> dict[str, Any]:
    feed, problems = parts.feed, []
    if parts.board.link.problem:
        problems.append(f"{parts.board.link.problem} Trying again.")
    if feed.history_problem:
        problems.append(f"The history is not being saved. {feed.history_problem}")
    if feed.rescue and feed.rescue.kept_at.exists():
        problems.append(
            f"The history was damaged. {feed.rescue.n_states:,} states were saved from it into a new one. "
            f"The damaged file is kept as `{feed.rescue.kept_at}`: delete it when you no longer need it."
        )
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
            {
                "id": one.journal.id,
                "wearer": one.wearer.name,
                "device": one.journal.device,
                "task": one.journal.task,
            }
            for one in parts.jobs.active()
        ],
        "episodes": parts.board.episodes()[:_MAX_EPISODES],
    }


@routes.get("/api/devices")
@endpoint
def devices(parts: Parts, _: Given) -> list[dict[str, Any]]:
    labels = _labels(parts)
    return [{**each, "wearer": each["wearer"] or labels.get(each["id"])} for each in parts.board.overview()]


@routes.get("/api/devices/{device}")
@endpoint
def device(parts: Parts, given: Given) -> dict[str, Any]:
    detail, now_ms = _known(parts, given), round(1000 * time.time())
    name, timeline = detail["id"], []
    with suppress(StresswaveError):
        timeline = windows(
            parts.history, Selection(name, start_ms=now_ms - _TIMELINE_MS), _MAX_TIMELINE_POINTS
        )
    if not timeline or parts.feed.history_problem:
        timeline = parts.board.timeline(name)
    wearer = detail["wearer"] or _labels(parts).get(name)
    check = _check(parts, name, wearer, detail["model"])
    return {**detail, "wearer": wearer, "check": check, "now_ms": now_ms, "timeline": timeline}


@routes.post("/api/devices/{device}/wearer")
@endpoint
def set_wearer(parts: Parts, given: Given) -> dict[str, Any]:
    wearer = given.wearer() if (given.optional("wearer", str) or "").strip() else None
    return asdict(parts.jobs.switch_wearer(wearer, _known(parts, given)["id"]))


@routes.post("/api/devices/{device}/baseline")
@endpoint
def retake_baseline(parts: Parts, given: Given) -> dict[str, Any]:
    _remote(parts, given).retake_baseline()
    return {"message": "Taking a new baseline. Rest until the device stops calibrating."}


@routes.post("/api/devices/{device}/rollback")
@endpoint
def rollback(parts: Parts, given: Given) -> dict[str, Any]:
    model = _remote(parts, given).rollback().get("model")
    return {"message": f"The device is back on model {model}." if model else "The device has no model now."}


def _labels(parts: Parts) -> dict[str, str]:
    """The live view does without the history if it must. The status says what is wrong with it."""
    try:
        return parts.history.worn_by()
    except StresswaveError:
        return {}


def _check(parts: Parts, device: str, name: str | None, model: str | None) -> dict[str, Any]:
    """What the device says of its model on its wearer, or else what this computer knows."""
    health, status, score, made = parts.board.health(device), "not_checked", None, None
    if health and health.check_status in ("checked", "personal") and health.model == model:
        status, score = health.check_status, health.check_score
        made = health.check_time and health.check_time.isoformat()
    if score is None and name:
        with suppress(InputError, OSError):
            wearer = Wearer(parts.settings.data_dir, name)
            status = "personal" if model in wearer.model_ids() else status
            if check := next((c for c in checks_of(wearer) if (c.device, c.model) == (device, model)), None):
                status, score, made = (
                    "checked" if status == "not_checked" else status,
                    check.score,
                    check.made,
                )
    return {
        "status": status,
        "score": score,
        "time": made,
        "verdict": None if score is None else verdict_of(score),
    }


def _known(parts: Parts, given: Given) -> dict[str, Any]:
    name = given.required("device", str)
    if (detail := parts.board.detail(name)) is None:
        raise InputError(f"No device called {name[:80]!r} has reported to the broker.")
    return detail


def _remote(parts: Parts, given: Given) -> RemoteDevice:
    return parts.jobs.fleet().device(_known(parts, given)["id"], timeout_s=COMMAND_TIMEOUT_S)
