"""Changes who wears a device: its model and baseline, and whose history its states are."""

import logging
from dataclasses import dataclass

from stresswave.client import Health
from stresswave.control.wearers import wearer_key
from stresswave.errors import StresswaveError
from stresswave_host.deployment import RemoteDevice
from stresswave_host.history.store import History
from stresswave_host.sittings.wearers import Wearer

_BASELINES = {"saved": " and their saved baseline", "new": ", and takes a new baseline: sit at rest"}
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Switch:
    """`on_device` is false if only the history changed. `baseline` is `saved`, `new` or `none`."""

    message: str
    on_device: bool
    baseline: str | None = None


def switch_wearer(
    wearer: Wearer | None, device: str, health: Health | None, remote: RemoteDevice | None, history: History
) -> Switch:
    """`remote` is None if there is no signing key, or the device is away."""
    name = wearer.name if wearer else None
    try:
        switch = _tell(wearer, health, remote)
    except StresswaveError as error:
        if health and health.wearer and wearer_key(health.wearer) != (name and wearer_key(name)):
            raise StresswaveError(f"{device} is still set to {health.wearer}. {error}") from None
        history.set_wearer(device, name, on_device=bool(health and health.wearer))
        return Switch(
            f"From now on, this device's history is that of {name or 'nobody in particular'}. "
            f"Its model and baseline were not changed. {error}",
            on_device=False,
        )
    try:
        history.set_wearer(device, name, on_device=True)
    except StresswaveError as error:
        # The device's states name the wearer, so the history catches up when it works again.
        _log.warning("%s", error)
    return switch


def _tell(wearer: Wearer | None, health: Health | None, remote: RemoteDevice | None) -> Switch:
    if health is None or health.check_status is None:
        raise StresswaveError("It cannot tell wearers apart: upgrade it, or retake the baseline yourself.")
    if remote is None or not health.remote_control:
        raise StresswaveError("That needs the device online, and trusting this computer's signing key.")
    models = wearer.model_ids() if wearer else []
    result = remote.set_wearer(wearer.name if wearer else None, models=models)
    who = wearer.name if wearer else "Nobody in particular"
    if not result.get("changed"):
        return Switch(f"{who} wears {remote.id}.", True, "saved")
    model = "their personal model" if result.get("model") in models else "the general model"
    baseline = str(result.get("baseline"))
    uses = f" It uses {model}{_BASELINES.get(baseline, '')}." if result.get("model") else ""
    return Switch(f"{who} wears {remote.id} now.{uses}", True, baseline)
