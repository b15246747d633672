"""`stresswave command`."""

import argparse
import json
import time
from collections.abc import Callable
from dataclasses import asdict
from typing import Any

from stresswave.errors import InputError, StresswaveError
from stresswave.mqtt.options import broker_from
from stresswave.mqtt.payloads import printable
from stresswave.mqtt.topics import check_device_id
from stresswave.progress import progress
from stresswave_host.deployment import Fleet, RemoteDevice
from stresswave_host.sittings.wearers import Wearer

_Outcome = tuple[Any, str]
"""The result for programs, and for people."""
_BASELINES = {
    "saved": " Their saved baseline is in use.",
    "new": " They should rest while it says calibrating.",
}


def run(args: argparse.Namespace) -> int:
    args.asked_at = time.monotonic()
    act, needed = _ACTIONS[args.action]
    if needed and not args.value:
        raise InputError(f"{args.action} needs {needed}: stresswave command {args.action} VALUE ...")
    if args.value and not needed and act not in (_start_recording, _set_wearer):
        raise InputError(f"{args.action} takes no value, got {args.value!r}.")
    device_id = check_device_id(args.device_id)
    with Fleet(broker_from(args), args.key) as fleet:
        result, text = act(fleet.device(device_id, timeout_s=args.timeout), args)
    print(json.dumps(result) if args.json else text)
    return 0


def _retake_baseline(device: RemoteDevice, _: argparse.Namespace) -> _Outcome:
    device.retake_baseline()
    return {}, f"{device.id} is taking a new baseline. Rest until it stops saying calibrating."


def _set_wearer(device: RemoteDevice, args: argparse.Namespace) -> _Outcome:
    models = Wearer(args.data_dir, args.value).model_ids() if args.value else []
    result = device.set_wearer(args.value or None, models=models)
    model = f"model {result['model']}" if result.get("model") else "no model yet"
    baseline = _BASELINES.get(str(result.get("baseline")), "")
    return result, printable(
        f"{device.id} is worn by {args.value or 'nobody in particular'}, with {model}.{baseline}"
    )


def _store_check(device: RemoteDevice, args: argparse.Namespace) -> _Outcome:
    try:
        score = float(args.value)
    except ValueError:
        raise InputError(f"A check's score must be from 0 to 1, such as 0.82, got {args.value!r}.") from None
    wearer, model = device.running()
    if model is None:
        raise StresswaveError(f"{device.id} runs no model, so none can have been checked.")
    result = device.store_check(wearer, model, score)
    return (
        result,
        f"{device.id} has stored a score of {score:g} for model {model} on {wearer or 'its wearer'}.",
    )


def _erase_wearer(device: RemoteDevice, args: argparse.Namespace) -> _Outcome:
    result = device.erase_wearer(args.value, models=Wearer(args.data_dir, args.value).model_ids())
    counts = f"{result.get('models')} models and {result.get('baselines')} baselines"
    return result, printable(f"Deleted {counts} of {args.value} from {device.id}. Recordings are left.")


def _marker(device: RemoteDevice, args: argparse.Namespace) -> _Outcome:
    result = device.marker(args.value, at=args.asked_at)
    where = "" if result.get("recorded") else " The device is not recording, so it is in no file."
    return result, printable(f"Marked at {result.get('t')} s.{where}")


def _start_recording(device: RemoteDevice, args: argparse.Namespace) -> _Outcome:
    result = device.start_recording(args.value)
    return result, f"{device.id} {'is' if result.get('started') else 'was already'} recording."


def _stop_recording(device: RemoteDevice, _: argparse.Namespace) -> _Outcome:
    files = device.stop_recording()
    return {"files": files}, f"{device.id} is not recording now. Files: {', '.join(files) or 'none'}"


def _list_recordings(device: RemoteDevice, _: argparse.Namespace) -> _Outcome:
    files = device.recordings()
    lines = [
        f"{file.name}  {file.size / 1e6:7.1f} MB{'  (being written)' if file.open else ''}" for file in files
    ]
    return [asdict(file) for file in files], "\n".join(lines) or f"{device.id} has no recordings."


def _fetch_recording(device: RemoteDevice, args: argparse.Namespace) -> _Outcome:
    shown = 0.0
    with progress(f"Fetching {printable(args.value)}", 1.0) as advance:

        def show(done: int, size: int) -> None:
            nonlocal shown
            advance((share := done / max(size, 1)) - shown)
            shown = share

        path = device.fetch(args.value, args.out, show)
    return {"path": str(path)}, str(path)


def _delete_recording(device: RemoteDevice, args: argparse.Namespace) -> _Outcome:
    device.delete_recording(args.value)
    return {}, f"Deleted {args.value} from {device.id}."


_ACTIONS: dict[str, tuple[Callable[[RemoteDevice, argparse.Namespace], _Outcome], str | None]] = {
    "retake-baseline": (_retake_baseline, None),
    "set-wearer": (_set_wearer, None),
    "store-check": (_store_check, "a score from 0 to 1"),
    "erase-wearer": (_erase_wearer, "the wearer's name"),
    "marker": (_marker, "the marker's text"),
    "start-recording": (_start_recording, None),
    "stop-recording": (_stop_recording, None),
    "list-recordings": (_list_recordings, None),
    "fetch-recording": (_fetch_recording, "a name from list-recordings"),
    "delete-recording": (_delete_recording, "a name from list-recordings"),
}
