"""Deletes what is kept about one wearer."""

import shutil
from collections import defaultdict
from dataclasses import dataclass

from stresswave.errors import StresswaveError
from stresswave_host.deployment import Fleet
from stresswave_host.history.selection import Selection
from stresswave_host.history.store import History
from stresswave_host.sittings.wearers import Wearer


@dataclass(frozen=True)
class Erased:
    """`left` says what could not be deleted from here, and how to do it."""

    states: int
    sittings: int
    device_recordings: int
    left: list[str]


def erase_wearer(wearer: Wearer, history: History, fleet: Fleet | None) -> Erased:
    """Their states, name, sittings and models on this computer, and their sittings' recordings on devices."""
    with wearer.claimed():
        n_sittings = len(list(wearer.folder.glob("sittings/*")))
        files: dict[str, list[str]] = defaultdict(list)
        left, n_deleted = [], 0
        try:
            for journal in wearer.journals():
                files[journal.device] += journal.files
        except StresswaveError:
            left.append("A sitting's journal could not be read, so look on the devices for their recordings.")
        for device, names in files.items():
            try:
                n_deleted += _delete_from(fleet, device, names)
            except StresswaveError as error:
                left.append(
                    f"{device} may still hold {', '.join(names)}. {error} "
                    "Delete them with `stresswave command delete-recording`."
                )
        if any(wearer.folder.glob("models/*.swm")):
            left.append(
                "A personal model that was deployed stays on its device until it is rolled back, "
                "and on the broker until another is deployed."
            )
        n_states = history.delete(Selection(wearer=wearer.name))
        if wearer.folder.exists():
            shutil.rmtree(wearer.folder)
    return Erased(n_states, n_sittings, n_deleted, left)


def _delete_from(fleet: Fleet | None, device_id: str, names: list[str]) -> int:
    if not names:
        return 0
    if fleet is None:
        raise StresswaveError("That needs --mqtt and the signing key.")
    device = fleet.device(device_id, timeout_s=5.0)
    theirs = [file for file in device.recordings() if file.name in names]
    if any(file.open for file in theirs):
        device.stop_recording()
    for file in theirs:
        device.delete_recording(file.name)
    return len(theirs)
