"""`stresswave watch`."""

import argparse
import json
import logging
import sys
from collections.abc import Callable
from contextlib import suppress

from stresswave.argument_types import number
from stresswave.client import BrokerLink, Client, Event, Hole, State, Status
from stresswave.mqtt.options import add_broker_arguments, add_devices_argument, broker_from, devices_from
from stresswave.runtime.display import describe

_log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_devices_argument(parser)
    parser.add_argument("--count", metavar="N", type=number(1, 1e15), help="stop after this many states")
    parser.add_argument("--live-only", action="store_true", help="leave out backlog")
    parser.add_argument("--json", action="store_true", help="print each state object on a line")
    add_broker_arguments(parser)


def run(args: argparse.Namespace) -> int:
    show = _print_json if args.json else _line_printer()
    shown = 0
    with suppress(KeyboardInterrupt), Client(broker_from(args), devices_from(args)) as client:
        for event in client:
            if not isinstance(event, State):
                _report(event)
            elif not (args.live_only and event.backlog):
                show(event)
                shown += 1
                if args.count is not None and shown >= args.count:
                    break
    return 0


def _print_json(state: State) -> None:
    print(json.dumps(state.message), flush=True)


def _line(state: State) -> str:
    when = f"{state.time:%Y-%m-%d %H:%M:%S}Z"
    with suppress(OverflowError, ValueError, OSError):  # At the very ends of the calendar.
        when = state.time.astimezone().strftime("%Y-%m-%d %H:%M:%S" if state.backlog else "%H:%M:%S")
    return f"{when}  {state.device}{describe(state.message)}{'  (backlog)' if state.backlog else ''}"


def _line_printer() -> Callable[[State], None]:
    if not sys.stdout.isatty():
        return lambda state: print(_line(state), flush=True)

    from rich.console import Console
    from rich.text import Text

    from stresswave.runtime.live_view import COLOURS

    console = Console()
    return lambda state: console.print(
        Text(_line(state), "dim" if state.backlog else COLOURS.get(state.state, ""))
    )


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
