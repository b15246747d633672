"""`stresswave history`."""

import argparse
import json
import sys
from contextlib import nullcontext
from dataclasses import asdict
from datetime import datetime

from stresswave.control.wearers import wearer_key
from stresswave.errors import InputError, StresswaveError
from stresswave_host.history.database import FILE_NAME, STATES
from stresswave_host.history.export import csv_pieces, episodes_csv
from stresswave_host.history.selection import Selection, parse_day
from stresswave_host.history.store import History
from stresswave_host.history.summaries import days_and_weeks
from stresswave_host.sittings import options
from stresswave_host.sittings.erasing import erase_wearer, is_partly_erased
from stresswave_host.sittings.wearers import Wearer, known_wearers


def run(args: argparse.Namespace) -> int:
    first, last = (None if text is None else parse_day(text) for text in (args.first, args.last))
    selection = Selection(args.device_id, args.wearer).between(first, last)
    if not (args.data_dir / FILE_NAME).exists():
        raise InputError(f"{args.data_dir} has no history. `stresswave dashboard` keeps one while it runs.")
    history = History(args.data_dir)
    if args.device_id is not None and args.device_id not in history.devices():
        raise _unknown("device", args.device_id, history.devices())
    wearers = known_wearers(args.data_dir, history)
    is_unknown = args.wearer is not None and wearer_key(args.wearer) not in map(wearer_key, wearers)
    if is_unknown and not (args.action == "delete" and is_partly_erased(Wearer(args.data_dir, args.wearer))):
        raise _unknown("wearer", args.wearer, wearers)
    _ACTIONS[args.action](history, selection, args)
    return 0


def _unknown(kind: str, name: str, known: list[str]) -> InputError:
    return InputError(f"The history has no {kind} {name[:80]!r}. It has: {', '.join(known)[:300] or 'none'}.")


def _summarise(history: History, selection: Selection, args: argparse.Namespace) -> None:
    days, weeks = days_and_weeks(history, selection)
    periods = [period.as_dict() for period in (weeks if args.weeks else days).values()]
    if args.json:
        print(json.dumps(periods))
    elif not periods:
        print("No states are stored for that.")
    else:
        print(f"{'week from' if args.weeks else 'day':<10}" + _row([*STATES, "worn", "episodes"]))
        for each in periods:
            times = [*(each["seconds"].get(name, 0) for name in STATES), each["worn_s"]]
            print(each["day"] + _row([*map(_clock, times), each["episodes"]]))


def _row(cells: list[object]) -> str:
    return "".join(f"{cell:>12}" for cell in cells)


def _list_episodes(history: History, selection: Selection, args: argparse.Namespace) -> None:
    episodes = history.episodes(selection)
    if args.json:
        print(json.dumps([asdict(each) for each in episodes]))
    elif not episodes:
        print("No episodes are stored for that.")
    else:
        for each in episodes:
            start, who = datetime.fromtimestamp(each.start_ms / 1000), each.wearer or each.device
            print(f"{start:%Y-%m-%d %H:%M}  {_clock(each.seconds)}  {who}  {each.note}".strip())


def _clock(seconds: float) -> str:
    minutes, left = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{left:02}"


def _export(history: History, selection: Selection, args: argparse.Namespace) -> None:
    if args.json:
        raise InputError("export writes CSV. Leave out --json.")
    if args.out and args.out.resolve() == history.path.resolve():
        raise InputError(f"{args.out} is the history itself. Give --out another name.")
    with args.out.open("wb") if args.out else nullcontext(sys.stdout.buffer) as file:
        file.writelines(
            [episodes_csv(history, selection)] if args.episodes else csv_pieces(history, selection)
        )


def _delete(history: History, selection: Selection, args: argparse.Namespace) -> None:
    if selection == Selection():
        raise InputError("Say what to delete, with --wearer, --device-id, --from or --to.")
    everything = selection == Selection(wearer=args.wearer)
    if not args.yes:
        _confirm(
            f"all states, episodes, checks, sittings and models of {args.wearer}"
            if everything
            else "these states"
        )
    if everything:
        _erase(history, args)
    else:
        n_states = history.delete(selection)
        print(json.dumps({"states": n_states}) if args.json else f"Deleted {n_states} states.")


def _erase(history: History, args: argparse.Namespace) -> None:
    with options.optional_fleet(args) as fleet:
        erased = erase_wearer(Wearer(args.data_dir, args.wearer), history, fleet)
    counts = f"{erased.states} states, {erased.sittings} sittings and {erased.device_recordings} recordings"
    lines = [f"Deleted {counts} on devices{', but not everything' if erased.left else ''}.", *erased.left]
    print(json.dumps(asdict(erased)) if args.json else "\n".join(lines))
    # With no broker, only this computer was asked for.
    if erased.unfinished_devices and args.mqtt is not None:
        raise StresswaveError(
            f"Their data may remain on {', '.join(erased.unfinished_devices)}. Run this again to finish."
        )


def _confirm(what: str) -> None:
    answer = ""
    if sys.stdin.isatty():
        print(f"Delete {what}, for good? Type yes: ", end="", file=sys.stderr, flush=True)
        answer = sys.stdin.readline()
    if answer.strip().lower() != "yes":
        raise InputError(f"Nothing was deleted. Add --yes to delete {what}.")


_ACTIONS = {"summary": _summarise, "episodes": _list_episodes, "export": _export, "delete": _delete}
