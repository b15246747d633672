"""`stresswave sitting`."""

import argparse
import json
import random
import sys
import threading
import time
from collections import deque
from contextlib import suppress

from rich.console import Console
from rich.text import Text

from stresswave.client import Client, Health, State, Status
from stresswave.errors import InputError, StresswaveError
from stresswave.mqtt.options import add_broker_arguments, broker_from
from stresswave.mqtt.payloads import printable
from stresswave.mqtt.topics import check_device_id
from stresswave.runtime.stopping import interrupt_on_signals
from stresswave_host.deployment import Fleet
from stresswave_host.history.store import History
from stresswave_host.sittings import options
from stresswave_host.sittings.manifests import MANIFEST
from stresswave_host.sittings.plan import TASKS, task_plan
from stresswave_host.sittings.readiness import FIT_WINDOWS, fits, obstacle
from stresswave_host.sittings.runner import CONSENT, SittingRunner
from stresswave_host.sittings.terminal import TerminalPresenter
from stresswave_host.sittings.wearers import Wearer

_REPORT_WAIT_S = 5.0
_FIT_WAIT_S = 120.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("wearer", metavar="WEARER", help="the wearer's name")
    add("--device-id", metavar="ID", required=True, help="the device that they wear")
    add("--task", choices=TASKS, default="mixed", help="default: mixed. Pictures need the dashboard")
    add("--consent", action="store_true", help="the wearer has agreed to be recorded, so do not ask")
    add("--no-prompts", action="store_true", help="go from block to block with no keys and no ratings")
    add("--skip-fit-check", action="store_true", help="start even if an electrode is poor")
    add("--json", action="store_true", help="print the result as JSON")
    options.add_data_argument(parser)
    options.add_key_argument(parser)
    options.add_timing_arguments(parser)
    add_broker_arguments(parser)


def run(args: argparse.Namespace) -> int:
    wearer, device = Wearer(args.data_dir, args.wearer), check_device_id(args.device_id)
    console, asking = Console(stderr=True), sys.stdin.isatty() and not args.no_prompts
    if not args.consent:
        _ask_consent(console)
    broker, history = broker_from(args), History(args.data_dir)
    plan = task_plan(args.task, options.timing_from(args), random.Random())
    with Fleet(broker, args.key) as fleet, Client(broker, device) as client:
        health = _await_ready(client, device)
        if not args.skip_fit_check:
            _check_fit(client, console)
        runner = SittingRunner(wearer, fleet.device(device, timeout_s=8.0), health, args.task, plan)
        threading.Thread(target=_relay, args=(client, runner), daemon=True).start()
        presenter = TerminalPresenter(runner, console, asking=asking)
        interrupt_on_signals()
        try:
            history.set_wearer(device, wearer.name)
            presenter.run()
        except (KeyboardInterrupt, EOFError):
            runner.stop(time.monotonic())
        finally:
            runner.stop(why="The sitting failed. What was recorded is kept.")
            with suppress(OSError):  # The terminal may have gone.
                console.print("Fetching the recording.")
            runner.wait()
        presenter.tell_notes()

    summary, manifest = runner.journal.summary(), wearer.sitting_folder(runner.journal.id) / MANIFEST
    if args.json:
        print(json.dumps({**summary, "manifest": str(manifest) if summary["fetched"] else None}))
    if not summary["fetched"]:
        raise StresswaveError(
            f"The recording is still on {device}. `stresswave retrain --mqtt URL` fetches it."
        )
    if not args.json:
        print(f"Kept {summary['seconds']:.0f} s in {summary['blocks']} blocks: {manifest}")
        print("Next, `stresswave retrain` makes a personal model from it.")
    return 0


def _ask_consent(console: Console) -> None:
    if not sys.stdin.isatty():
        raise InputError("A sitting needs the wearer's consent. Run it in a terminal, or give --consent.")
    console.print(CONSENT)
    try:
        answer = console.input("Type yes to agree: ")
    except EOFError:
        answer = ""
    if answer.strip().lower() not in ("y", "yes"):
        raise StresswaveError("There was no consent, so nothing was recorded.")


def _await_ready(client: Client, device: str) -> Health:
    online, health, deadline = None, None, time.monotonic() + _REPORT_WAIT_S
    while (problem := obstacle(device, online, health)) or health is None:
        if time.monotonic() > deadline:
            raise StresswaveError(problem)
        match client.get(0.2):
            case Status() as status:
                online = status.online
            case Health() as report:
                health = report
    return health


def _check_fit(client: Client, console: Console) -> None:
    console.print("Checking the fit. Sit still, and press on any electrode that is not good.")
    recent: deque[State] = deque(maxlen=FIT_WINDOWS)
    deadline, shown = time.monotonic() + _FIT_WAIT_S, ""
    while not fits(recent):
        if time.monotonic() > deadline:
            raise StresswaveError(
                f"The electrodes were not all good within {_FIT_WAIT_S:g} s ({shown or 'no signal'}). "
                "Fit the headset again, or give --skip-fit-check."
            )
        if isinstance(event := client.get(1.0), State) and not event.backlog:
            recent.append(event)
            line = printable(", ".join(f"{name} {word}" for name, word in event.quality.items()))
            if line != shown:
                console.print(Text(shown := line))


def _relay(client: Client, runner: SittingRunner) -> None:
    for event in client:
        runner.observe(event)
