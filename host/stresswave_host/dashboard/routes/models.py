"""A wearer's sittings, retraining from them, and deploying the result."""

from dataclasses import asdict
from typing import Any

from aiohttp import web

from stresswave.errors import InputError
from stresswave.model.bundle import bundle_id
from stresswave_host.dashboard.api import Given, Parts, endpoint
from stresswave_host.sittings.comparison import last_comparison
from stresswave_host.sittings.stored import Damaged
from stresswave_host.sittings.wearers import recorded_wearers

routes = web.RouteTableDef()


@routes.get("/api/wearers")
@endpoint
def wearers(parts: Parts, _: Given) -> list[str]:
    return recorded_wearers(parts.settings.data_dir)


@routes.get("/api/personal")
@endpoint
def personal(parts: Parts, given: Given) -> dict[str, Any]:
    wearer = given.wearer()
    # The job is read first: once it says that it has ended, its comparison is on the disk.
    retraining = asdict(job) if (job := parts.jobs.retraining(wearer)) else None
    problems: list[str] = []
    try:
        comparison = last_comparison(wearer)
    except Damaged as error:
        comparison = None
        problems.append(f"The last comparison cannot be shown: {error.path} is damaged. Train again.")
    device = comparison and parts.board.detail(comparison["device"])
    return {
        "sittings": [journal.summary() for journal in wearer.journals(problems.append)],
        "retraining": retraining,
        "comparison": comparison,
        "device": device and {name: device[name] for name in ("id", "presence", "model")},
        "problems": problems,
    }


@routes.post("/api/personal/retrain")
@endpoint
def retrain(parts: Parts, given: Given) -> None:
    parts.jobs.start_retraining(given.wearer())


@routes.post("/api/personal/deploy")
@endpoint
def deploy(parts: Parts, given: Given) -> dict[str, Any]:
    """Only the model whose scores the page shows, and only to the device that it was compared on."""
    wearer, model = given.wearer(), given.required("model", str)
    comparison = last_comparison(wearer)
    if comparison is None or comparison["new_model"] != model:
        raise InputError(f"That is not the latest model of {wearer.name}. Reload the page.")
    path = wearer.model_path(model)
    if not path.exists() or bundle_id(bundle := path.read_bytes()) != model:
        raise InputError(f"{path} is damaged or missing. Train again.")
    (verdict,) = parts.jobs.fleet().deploy(bundle, [comparison["device"]], wearer=wearer.name)
    return asdict(verdict)
