"""Whether a device can record a sitting or be checked, and whether its electrodes are on well."""

from collections.abc import Sequence

from stresswave.client import Health, State
from stresswave.signal.quality import BLINK, GOOD

FIT_WINDOWS = 2


def obstacle(device: str, online: bool | None, health: Health | None) -> str | None:
    """Why no sitting can start, with the fix, or None."""
    if health is None or not online:
        return _absence(device, online, health)
    if not health.remote_control:
        return (
            f"{device} takes no commands. Run `stresswave keys` here, copy signing.pub to the device, and "
            "there run `stresswave keys --trust signing.pub`."
        )
    if "recordings" not in health.shares:
        return f"{device} keeps its recordings to itself. Start it with --share recordings."
    return _absence(device, online, health)


def check_obstacle(device: str, online: bool | None, health: Health | None) -> str | None:
    """Why no check can start, with the fix, or None. It only listens, so it needs no key and no sharing."""
    if (problem := _absence(device, online, health)) is None and health and health.model is None:
        return f"{device} has no model to check. Record a sitting, which trains one."
    return problem


def _absence(device: str, online: bool | None, health: Health | None) -> str | None:
    if health is None:
        return f"{device} has not reported to the broker. Check the id with `stresswave devices`."
    if not online:
        return f"{device} is offline. Switch it on, and start Stresswave there."
    if health.link != "up":
        return f"{device} has no signal. {health.link_detail or 'Connect its amplifier.'}"
    return None


def fits(recent: Sequence[State]) -> bool:
    """Whether every electrode was clean in the latest windows. The eyes are open, so blinks are fine."""
    latest = list(recent)[-FIT_WINDOWS:]
    return len(latest) == FIT_WINDOWS and all(
        state.quality and set(state.quality.values()) <= {GOOD, BLINK} for state in latest
    )
