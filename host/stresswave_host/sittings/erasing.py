"""Deletes what is kept about one wearer."""

import shutil
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from functools import partial
from pathlib import Path

from stresswave.control.wearers import wearer_id
from stresswave.errors import StresswaveError
from stresswave_host.deployment import Fleet, Refusal, RemoteDevice
from stresswave_host.history.selection import Selection
from stresswave_host.history.store import History
from stresswave_host.history.summaries import daily_totals
from stresswave_host.sittings import stored
from stresswave_host.sittings.journal import LABEL_PREFIX, load_journal
from stresswave_host.sittings.wearers import Wearer

_FORMAT = 1
_TIMEOUT_S = 5.0
_AT_ONCE = 32


@dataclass(frozen=True)
class Erased:
    """`left` says what could not be deleted, and how to do it. Another try may clear `unfinished_devices`."""

    states: int
    sittings: int
    device_recordings: int
    left: list[str]
    unfinished_devices: list[str]


@dataclass
class _Traces:
    """What this computer knows of a wearer on one device that they have worn."""

    files: list[str] = field(default_factory=list)
    endings: list[str] = field(default_factory=list)
    resume_after: list[str] = field(default_factory=list)
    """The endings of the sittings that interrupted the device's own recording."""


@dataclass
class _Erasure:
    """What to look for on the devices. It is kept, without the wearer's name, until all of them are clear."""

    endings: list[str] = field(default_factory=list)
    models: list[str] = field(default_factory=list)
    worn: dict[str, _Traces] = field(default_factory=dict)


def is_partly_erased(wearer: Wearer) -> bool:
    return _erasure_path(wearer).exists()


def erase_wearer(wearer: Wearer, history: History, fleet: Fleet | None) -> Erased:
    """Their states, name, sittings and models here, and their baseline, models and sittings on devices."""
    with wearer.claimed():
        sittings = [folder.name for folder in wearer.folder.glob("sittings/*")]
        erasure, left = _plan(wearer, sittings, history)
        # The others are asked too: a wearer may have been named there while no dashboard was listening.
        devices = sorted({*erasure.worn, *history.worn_by(), *history.devices()})
        with ThreadPoolExecutor(_AT_ONCE) as pool:
            results = list(pool.map(partial(_clear_device, fleet, wearer.name, erasure), devices))
        left += [text for result in results for text in result.left]
        for path in sorted(wearer.data_dir.glob("history.sqlite.damaged-*[0-9]")):
            left.append(f"The damaged history {path} may still hold their states. Delete that file.")
        unfinished = {name: erasure.worn[name] for result in results for name in result.unfinished_devices}
        if unfinished:
            stored.save(_erasure_path(wearer), _FORMAT, asdict(replace(erasure, worn=unfinished)))
        else:
            _erasure_path(wearer).unlink(missing_ok=True)
        n_states = history.delete(Selection(wearer=wearer.name))
        if wearer.folder.exists():
            shutil.rmtree(wearer.folder)
    n_recordings = sum(result.device_recordings for result in results)
    return Erased(n_states, len(sittings), n_recordings, left, list(unfinished))


def _erasure_path(wearer: Wearer) -> Path:
    return wearer.data_dir / "erasures" / f"{wearer_id(wearer.name)}.json"


def _ending(sitting: str) -> str:
    """With nobody to end it, a recording goes on into files that its journal has never heard of."""
    return f".{LABEL_PREFIX}{sitting}.bdf"


def _plan(wearer: Wearer, sittings: list[str], history: History) -> tuple[_Erasure, list[str]]:
    erasure, left = _Erasure(), []
    if is_partly_erased(wearer):
        try:
            erasure = stored.load(_erasure_path(wearer), _FORMAT, _Erasure)
        except stored.Damaged:
            left.append("The list of what was left last time is damaged, so look on the devices they wore.")
    erasure.endings += map(_ending, sittings)
    erasure.models += wearer.model_ids()
    worn = [device for device, name in history.worn_by().items() if name.casefold() == wearer.name.casefold()]
    worn += [device for device in history.devices() if daily_totals(history, Selection(device, wearer.name))]
    erasure.worn = {device: _Traces() for device in worn} | erasure.worn
    for sitting in sittings:
        try:
            journal = load_journal(wearer.sitting_folder(sitting))
        except (StresswaveError, OSError):
            left.append(
                f"The journal of sitting {sitting} could not be read, so look on the devices for recordings "
                f"that end in {_ending(sitting)}."
            )
            continue
        traces = erasure.worn.setdefault(journal.device, _Traces())
        traces.files += journal.files
        traces.endings.append(_ending(sitting))
        if journal.was_recording:
            traces.resume_after.append(_ending(sitting))
    return erasure, left


def _clear_device(fleet: Fleet | None, name: str, erasure: _Erasure, device_id: str) -> Erased:
    """What is left is told only of a device that they are known to have worn."""
    n_deleted, left, unfinished = 0, [], []
    traces = erasure.worn.get(device_id, _Traces())
    try:
        if fleet is None:
            raise StresswaveError("That needs --mqtt and the signing key.")
        device = fleet.device(device_id, timeout_s=_TIMEOUT_S)
        n_deleted = _delete_recordings(device, tuple(erasure.endings), traces)
        if n_others := sum(file.name.count(".") == 1 for file in device.recordings()):
            left.append(
                f"{device_id} has {n_others} recordings outside sittings, which may hold their signal. "
                "See `stresswave command list-recordings`."
            )
        try:
            device.erase_wearer(name, models=erasure.models)
        except Refusal as refusal:
            if refusal.reason != "malformed":
                raise
            left.append(
                f"{device_id} runs an older release, and keeps a personal model until it is rolled back."
            )
    except StresswaveError as error:
        held = [*sorted(traces.files), *(f"files that end in {each}" for each in sorted(traces.endings))]
        left.append(
            f"{device_id} may still hold {', '.join([*held, 'their baseline and models'])}. {error} "
            "To finish, run `stresswave history delete --wearer` again when it can be reached."
        )
        unfinished.append(device_id)
    return Erased(0, 0, n_deleted, *((left, unfinished) if device_id in erasure.worn else ([], [])))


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
