"""`stresswave watch`."""

import argparse
import json
import logging
import sys
from collections.abc import Callable
from contextlib import suppress

from stresswave.client import BrokerLink, Client, Episode, Event, Hole, State, Status
from stresswave.mqtt.options import broker_from, devices_from
from stresswave.runtime.display import describe

_log = logging.getLogger(__name__)


def run(args: argparse.Namespace) -> int:
    show = _print_json if args.json else _line_printer()
    shown = 0
    client = Client(broker_from(args), devices_from(args), episodes=True)
    with suppress(KeyboardInterrupt), client:
        for event in client:
            if not isinstance(event, State | Episode):
                _report(event)
            elif args.live_only and event.late:
                continue
            elif isinstance(event, Episode) == args.episodes:
                show(event)
                shown += 1
                if args.count is not None and shown >= args.count:
                    break
            elif isinstance(event, Episode) and args.json:
                _log.info("%s", _line(event))  # Readers of --json expect states alone.
            elif isinstance(event, Episode):
                show(event)
    return 0


def _print_json(event: State | Episode) -> None:
    print(json.dumps(event.message), flush=True)


def _line(event: State | Episode) -> str:
    when = f"{event.time:%Y-%m-%d %H:%M:%S}Z"
    with suppress(OverflowError, ValueError, OSError):  # At the very ends of the calendar.
        when = event.time.astimezone().strftime("%Y-%m-%d %H:%M:%S" if event.backlog else "%H:%M:%S")
    what = describe(event.message) if isinstance(event, State) else _describe_episode(event)
    return f"{when}  {event.device}{what}{'  (backlog)' if event.backlog else ''}"


def _describe_episode(episode: Episode) -> str:
    minutes, seconds = divmod(round(episode.duration_s), 60)
    lasted = f"{minutes} min {seconds} s" if minutes else f"{seconds} s"
    if not episode.ended:
        return f"  Episode {episode.number} began: stress has lasted {lasted}."
    why = {"no_signal": ", as the signal was lost", "stopped": ", as monitoring stopped"}
    return f"  Episode {episode.number} ended after {lasted}{why.get(episode.reason or '', '')}."


def _line_printer() -> Callable[[State | Episode], None]:
    if not sys.stdout.isatty():
        return lambda event: print(_line(event), flush=True)

    from rich.console import Console
    from rich.text import Text

    from stresswave.runtime.live_view import COLOURS

    console = Console()

    def show(event: State | Episode) -> None:
        style = COLOURS.get(event.state, "") if isinstance(event, State) else "bold"
        console.print(Text(_line(event), "dim" if event.backlog else style))

    return show


def _report(event: Event) -> None:
    match event:
        case BrokerLink(connected=True):
            _log.info("Connected. Waiting for states; Ctrl+C stops.")
        case BrokerLink(problem=problem):
            _log.warning("%s Trying again.", problem)
        case Status(device=device, online=online):
            _log.info("%s is %s.", device, "online" if online else "offline")
        case Hole(device=device, first=first, last=last):
            _log.warning("%s: states %d to %d are missing.", device, first, last)
