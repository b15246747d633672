"""`stresswave sitting`."""

import argparse
import json
import sys
import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import ExitStack, nullcontext, suppress
from random import Random

from rich.console import Console
from rich.text import Text

from stresswave.client import Client, Health, State, Status
from stresswave.control.wearers import wearer_id
from stresswave.errors import InputError, StresswaveError
from stresswave.mqtt.options import broker_from
from stresswave.mqtt.payloads import printable
from stresswave.mqtt.topics import check_device_id
from stresswave.runtime.stopping import interrupt_on_signals
from stresswave_host.deployment import Fleet
from stresswave_host.history.store import History
from stresswave_host.sittings import options
from stresswave_host.sittings.blocks import BlockRunner
from stresswave_host.sittings.check_runner import CheckRunner
from stresswave_host.sittings.manifests import MANIFEST
from stresswave_host.sittings.plan import check_plan, task_plan
from stresswave_host.sittings.readiness import FIT_WINDOWS, check_obstacle, fits, obstacle
from stresswave_host.sittings.runner import CONSENT, SittingRunner
from stresswave_host.sittings.switching import switch_wearer
from stresswave_host.sittings.terminal import TerminalPresenter
from stresswave_host.sittings.wearers import Wearer

_REPORT_WAIT_S = 5.0
_FIT_WAIT_S = 120.0
_BASELINE_WAIT_S = 720.0


def run(args: argparse.Namespace) -> int:
    wearer, device = Wearer(args.data_dir, args.wearer), check_device_id(args.device_id)
    console, timing = Console(stderr=True), options.timing_from(args)
    if not (args.consent or args.check):
        _ask_consent(console)
    broker, history = broker_from(args), History(args.data_dir, opened=False)
    try:
        history.open()
    except StresswaveError as error:
        console.print(Text(str(error), "yellow"))
    with ExitStack() as stack:
        remote = None
        with suppress(InputError) if args.check and not args.key else nullcontext():  # A check needs no key.
            remote = stack.enter_context(Fleet(broker, args.key)).device(device, timeout_s=8.0)
        client = stack.enter_context(Client(broker, device))
        health = _await_ready(client, device, check_obstacle if args.check else obstacle)
        switch = switch_wearer(wearer, device, health, remote, history)
        console.print(Text(switch.message))
        if not args.skip_fit_check:
            health = _check_fit(client, console) or health
        runner: CheckRunner | SittingRunner
        if remote and not args.check:
            runner = SittingRunner(wearer, remote, health, args.task, task_plan(args.task, timing, Random()))
        else:
            health = _await_baseline(client, console, wearer if switch.on_device else None) or health
            runner = CheckRunner(
                wearer, remote if switch.on_device else None, health, check_plan(timing, Random())
            )
        threading.Thread(target=_relay, args=(client, runner), daemon=True).start()
        _present(runner, console, asking=sys.stdin.isatty() and not args.no_prompts)
    if isinstance(runner, CheckRunner):
        _report_check(runner, as_json=args.json)
    else:
        _report_sitting(runner, as_json=args.json)
    return 0


def _present(runner: BlockRunner, console: Console, *, asking: bool) -> None:
    presenter = TerminalPresenter(runner, console, asking=asking)
    interrupt_on_signals()
    try:
        presenter.run()
    except (KeyboardInterrupt, EOFError):
        runner.stop(time.monotonic())
    finally:
        runner.stop(why="The sitting failed.")
        with suppress(OSError):  # The terminal may have gone.
            console.print("Saving.")
        runner.wait()
    presenter.tell_notes()


def _report_check(runner: CheckRunner, *, as_json: bool) -> None:
    if (check := runner.result) is None:
        raise StresswaveError(runner.failure)
    print(json.dumps(check.as_dict()) if as_json else "\n".join([check.sentence(), *check.advice()]))


def _report_sitting(runner: SittingRunner, *, as_json: bool) -> None:
    summary, manifest = runner.journal.summary(), runner.wearer.sitting_folder(runner.journal.id) / MANIFEST
    if as_json:
        print(json.dumps({**summary, "manifest": str(manifest) if summary["fetched"] else None}))
    if not summary["fetched"]:
        raise StresswaveError(
            f"The recording is still on {summary['device']}. `stresswave retrain --mqtt URL` fetches it."
        )
    if not as_json:
        print(f"Kept {summary['seconds']:.0f} s in {summary['blocks']} blocks: {manifest}")
        print("Next, `stresswave retrain` makes a personal model from it.")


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


def _await_ready(
    client: Client, device: str, find_obstacle: Callable[[str, bool | None, Health | None], str | None]
) -> Health:
    online, health, deadline = None, None, time.monotonic() + _REPORT_WAIT_S
    while (problem := find_obstacle(device, online, health)) or health is None:
        if time.monotonic() > deadline:
            raise StresswaveError(problem)
        match client.get(0.2):
            case Status() as status:
                online = status.online
            case Health() as report:
                health = report
    return health


def _check_fit(client: Client, console: Console) -> Health | None:
    """Returns the latest health that came meanwhile."""
    console.print("Checking the fit. Sit still, and press on any electrode that is not good.")
    recent: deque[State] = deque(maxlen=FIT_WINDOWS)
    deadline, shown, health = time.monotonic() + _FIT_WAIT_S, "", None
    while not fits(recent):
        if time.monotonic() > deadline:
            raise StresswaveError(
                f"The electrodes were not all good within {_FIT_WAIT_S:g} s ({shown or 'no signal'}). "
                "Fit the headset again, or give --skip-fit-check."
            )
        if isinstance(event := client.get(1.0), Health):
            health = event
        elif isinstance(event, State) and not event.late:
            recent.append(event)
            line = printable(", ".join(f"{name} {word}" for name, word in event.quality.items()))
            if line != shown:
                console.print(Text(shown := line))
    return health


def _await_baseline(client: Client, console: Console, named: Wearer | None) -> Health | None:
    """Until the device gives a probability, for `named` if given. Returns any newer health."""
    deadline, health = time.monotonic() + _BASELINE_WAIT_S, None
    with console.status("Waiting for a state.") as status:
        while time.monotonic() < deadline:
            if isinstance(event := client.get(1.0), Health):
                health = event
            elif isinstance(event, State) and not event.late:
                if event.p_window is not None and (not named or event.wearer_id == wearer_id(named.name)):
                    return health
                status.update(Text(printable(event.detail or event.state)))
    raise StresswaveError("The device has not finished its baseline. Fit the headset again, and sit still.")


def _relay(client: Client, runner: BlockRunner) -> None:
    for event in client:
        runner.observe(event)
