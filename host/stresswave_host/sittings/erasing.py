"""Deletes what is kept about one wearer."""

import shutil
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial

from stresswave.errors import StresswaveError
from stresswave_host.deployment import Fleet, Refusal, RemoteDevice
from stresswave_host.history.selection import Selection
from stresswave_host.history.store import History
from stresswave_host.history.summaries import daily_totals
from stresswave_host.sittings.journal import LABEL_PREFIX, load_journal
from stresswave_host.sittings.wearers import Wearer

_TIMEOUT_S = 5.0
_AT_ONCE = 32


@dataclass(frozen=True)
class Erased:
    """`left` says what could not be deleted from here, and how to do it."""

    states: int
    sittings: int
    device_recordings: int
    left: list[str]


@dataclass
class _Traces:
    """What this computer knows of a wearer on one device that they have worn."""

    files: set[str] = field(default_factory=set)
    endings: set[str] = field(default_factory=set)
    resume_after: set[str] = field(default_factory=set)
    """The endings of the sittings that interrupted the device's own recording."""


def erase_wearer(wearer: Wearer, history: History, fleet: Fleet | None) -> Erased:
    """Their states, name, sittings and models here, and their baseline, models and sittings on devices."""
    with wearer.claimed():
        sittings = [folder.name for folder in wearer.folder.glob("sittings/*")]
        worn, left = _devices_worn(wearer, sittings, history)
        # The others are asked too: a wearer may have been named there while no dashboard was listening.
        devices = sorted({*worn, *history.worn_by(), *history.devices()})
        clear = partial(_clear_device, fleet, wearer, tuple(map(_ending, sittings)))
        with ThreadPoolExecutor(_AT_ONCE) as pool:
            results = list(pool.map(clear, devices, map(worn.get, devices)))
        left += [text for _, texts in results for text in texts]
        for path in sorted(wearer.data_dir.glob("history.sqlite.damaged-*[0-9]")):
            left.append(f"The damaged history {path} may still hold their states. Delete that file.")
        n_states = history.delete(Selection(wearer=wearer.name))
        if wearer.folder.exists():
            shutil.rmtree(wearer.folder)
    return Erased(n_states, len(sittings), sum(n_deleted for n_deleted, _ in results), left)


def _ending(sitting: str) -> str:
    """With nobody to end it, a recording goes on into files that its journal has never heard of."""
    return f".{LABEL_PREFIX}{sitting}.bdf"


def _devices_worn(
    wearer: Wearer, sittings: list[str], history: History
) -> tuple[dict[str, _Traces], list[str]]:
    worn = {
        device: _Traces()
        for device, name in history.worn_by().items()
        if name.casefold() == wearer.name.casefold()
    }
    for device in history.devices():
        if daily_totals(history, Selection(device, wearer.name)):
            worn[device] = _Traces()
    left = []
    for sitting in sittings:
        try:
            journal = load_journal(wearer.sitting_folder(sitting))
        except (StresswaveError, OSError):
            left.append(
                f"The journal of sitting {sitting} could not be read, so look on the devices for recordings "
                f"that end in {_ending(sitting)}."
            )
            continue
        traces = worn.setdefault(journal.device, _Traces())
        traces.files.update(journal.files)
        traces.endings.add(_ending(sitting))
        if journal.was_recording:
            traces.resume_after.add(_ending(sitting))
    return worn, left


def _clear_device(
    fleet: Fleet | None, wearer: Wearer, endings: tuple[str, ...], device_id: str, traces: _Traces | None
) -> tuple[int, list[str]]:
    """The number of recordings deleted, and what is left. With no `traces` they may never have worn it."""
    n_deleted, left = 0, []
    try:
        if fleet is None:
            raise StresswaveError("That needs --mqtt and the signing key.")
        device = fleet.device(device_id, timeout_s=_TIMEOUT_S)
        n_deleted = _delete_recordings(device, endings, traces or _Traces())
        if n_others := sum(file.name.count(".") == 1 for file in device.recordings()):
            left.append(
                f"{device_id} has {n_others} recordings outside sittings, which may hold their signal. "
                "See `stresswave command list-recordings`."
            )
        try:
            device.erase_wearer(wearer.name, models=wearer.model_ids())
        except Refusal as refusal:
            if refusal.reason != "malformed":
                raise
            left.append(
                f"{device_id} runs an older release, and keeps a personal model until it is rolled back."
            )
    except StresswaveError as error:
        known = traces or _Traces()
        held = [*sorted(known.files), *(f"files that end in {each}" for each in sorted(known.endings))]
        left.append(
            f"{device_id} may still hold {', '.join([*held, 'their baseline and models'])}. {error} "
            f"Use `stresswave command erase-wearer`{' and `delete-recording`' if held else ''} on it."
        )
    return n_deleted, left if traces else []


def _delete_recordings(device: RemoteDevice, endings: tuple[str, ...], traces: _Traces) -> int:
    def is_theirs(name: str) -> bool:
        return name in traces.files or name.endswith(endings)

    if (writing := device.open_recording()) and is_theirs(writing):
        device.stop_recording()
        if writing.endswith(tuple(traces.resume_after)):
            with suppress(Refusal):
                device.start_recording()
    theirs = [file.name for file in device.recordings() if is_theirs(file.name)]
    for name in theirs:
        device.delete_recording(name)
    return len(theirs)
