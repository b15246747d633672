"""The work that outlasts a request: sittings and checks in progress, and retraining."""

import logging
import random
import threading
import time
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Self

from stresswave.client import Event, Health, Status
from stresswave.errors import InputError, StresswaveError
from stresswave_host.dashboard.live import LiveDevices
from stresswave_host.dashboard.settings import Settings
from stresswave_host.deployment import Fleet, RemoteDevice
from stresswave_host.history.store import History
from stresswave_host.sittings import pictures
from stresswave_host.sittings.blocks import DONE, BlockRunner
from stresswave_host.sittings.check_runner import CheckRunner
from stresswave_host.sittings.collecting import collect
from stresswave_host.sittings.journal import Journal
from stresswave_host.sittings.plan import CHECK, TASKS, Block, check_plan, task_plan
from stresswave_host.sittings.runner import SittingRunner
from stresswave_host.sittings.switching import Switch, switch_wearer
from stresswave_host.sittings.wearers import Wearer, recorded_wearers

COMMAND_TIMEOUT_S = 8.0

_ENDED_SITTINGS_KEPT = 20
_log = logging.getLogger(__name__)


@dataclass
class Retraining:
    step: str = "Starting"
    share: float = 0.0
    running: bool = True
    error: str | None = None


class Jobs:
    """Its methods wait on devices and the disk, so requests call them from a thread."""

    def __init__(self, settings: Settings, board: LiveDevices, history: History) -> None:
        self.sittings: dict[str, BlockRunner] = {}
        self._settings, self._board, self._history = settings, board, history
        self._retrainings: dict[str, Retraining] = {}
        self._fleet: Fleet | None = None
        self._fleet_lock, self._start_lock = threading.Lock(), threading.Lock()
        self._stack = ExitStack()
        self._recovering: set[str] = set()
        self._unfetched = {journal.device for wearer in self._wearers() for journal in _unfetched(wearer)}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for runner in (active := self.active()):
            _log.info("Saving the sitting on %s.", runner.journal.device)
            runner.stop(why="The dashboard was shut down.")
        deadline = time.monotonic() + self._settings.save_at_exit_s
        for runner in active:
            device = runner.journal.device
            while runner.phase != DONE and time.monotonic() < deadline and not self._board.is_offline(device):
                runner.wait(0.1)
        self._stack.close()

    def fleet(self) -> Fleet:
        """Made on first use: watching needs no signing key, and one can be created while the page is up."""
        with self._fleet_lock:
            if self._fleet is None:
                fleet = Fleet(self._settings.broker, self._settings.key, wait_for_broker=True)
                self._fleet = self._stack.enter_context(fleet)
            return self._fleet

    def fleet_if_any(self) -> Fleet | None:
        try:
            return self.fleet()
        except InputError:
            return None

    def active(self) -> list[BlockRunner]:
        return [runner for runner in list(self.sittings.values()) if runner.phase != DONE]

    def tasks(self) -> dict[str, str]:
        return TASKS | ({pictures.TASK: pictures.TITLE} if self._settings.pictures else {})

    def plan(self, task: str) -> list[Block]:
        settings, rng = self._settings, random.Random()
        if task == CHECK:
            return check_plan(settings.timing, rng)
        if task == pictures.TASK and settings.pictures:
            return pictures.picture_plan(settings.pictures, settings.timing, rng)
        return task_plan(task, settings.timing, rng)

    def switch_wearer(self, wearer: Wearer | None, device: str) -> Switch:
        with self._start_lock:
            self._require_free(device)
            return self._switch(wearer, device)

    def start_sitting(self, wearer: Wearer, device: str, task: str) -> BlockRunner:
        if task not in self.tasks():
            raise InputError(f"There is no task {task[:40]!r}. Choose from {', '.join(self.tasks())}.")
        with self._start_lock:
            health = self._ready(device, self._board.obstacle(device))
            remote = self.fleet().device(device, timeout_s=COMMAND_TIMEOUT_S)
            self._switch(wearer, device)
            self._unfetched.add(device)
            return self._add(SittingRunner(wearer, remote, health, task, self.plan(task)))

    def start_check(self, wearer: Wearer, device: str) -> BlockRunner:
        with self._start_lock:
            health = self._ready(device, self._board.check_obstacle(device))
            switch = self._switch(wearer, device)
            if switch.baseline == "new" or health.baseline_left_s is not None:
                raise InputError(
                    f"{device} is taking a baseline. Rest until that is done, then start the check."
                )
            remote = self._remote(device) if switch.on_device else None
            return self._add(CheckRunner(wearer, remote, health, self.plan(CHECK)))

    def observe(self, event: Event) -> None:
        for runner in self.active():
            runner.observe(event)
        if isinstance(event, Status) and event.online and event.device in self._unfetched - self._recovering:
            self._recovering.add(event.device)
            threading.Thread(target=self._recover, args=(event.device,), daemon=True).start()

    def retraining(self, wearer: Wearer) -> Retraining | None:
        return self._retrainings.get(wearer.folder.name)

    def start_retraining(self, wearer: Wearer) -> None:
        with self._start_lock:
            if (earlier := self.retraining(wearer)) and earlier.running:
                return
            job = self._retrainings[wearer.folder.name] = Retraining()
        threading.Thread(target=self._retrain, args=(wearer, job), name="retrain", daemon=True).start()

    def forget(self, wearer: Wearer) -> None:
        with self._start_lock:
            self._retrainings.pop(wearer.folder.name, None)
            self.sittings = {
                key: each for key, each in self.sittings.items() if each.wearer.folder != wearer.folder
            }

    def _require_free(self, device: str) -> None:
        if any(runner.journal.device == device for runner in self.active()):
            raise InputError(f"{device} is in a sitting already. Finish or stop that one first.")

    def _ready(self, device: str, obstacle: str | None) -> Health:
        self._require_free(device)
        if obstacle or (health := self._board.health(device)) is None:
            raise StresswaveError(obstacle)
        return health

    def _remote(self, device: str) -> RemoteDevice | None:
        fleet = None if self._board.is_offline(device) else self.fleet_if_any()
        return fleet.device(device, timeout_s=COMMAND_TIMEOUT_S) if fleet else None

    def _switch(self, wearer: Wearer | None, device: str) -> Switch:
        return switch_wearer(wearer, device, self._board.health(device), self._remote(device), self._history)

    def _add(self, runner: BlockRunner) -> BlockRunner:
        ended = [name for name, other in self.sittings.items() if other.phase == DONE]
        for name in ended[:-_ENDED_SITTINGS_KEPT]:
            del self.sittings[name]
        self.sittings[runner.journal.id] = runner
        return runner

    def _retrain(self, wearer: Wearer, job: Retraining) -> None:
        def show(step: str, share: float) -> None:
            job.step, job.share = step, share

        try:
            # scikit-learn takes seconds to import, and the page should not wait for it to open.
            from stresswave_host.sittings.retraining import retrain

            retrain(wearer, self.fleet_if_any(), on_progress=show)
        except (StresswaveError, OSError) as error:
            job.error = str(error)
        except Exception as error:
            _log.exception("Retraining failed")
            job.error = f"Retraining failed ({type(error).__name__}). The dashboard's log has the details."
        finally:
            job.running = False

    def _wearers(self) -> list[Wearer]:
        return [Wearer(self._settings.data_dir, name) for name in recorded_wearers(self._settings.data_dir)]

    def _recover(self, device: str) -> None:
        """A device that was away when its sitting ended may still be recording. End that, and fetch it."""
        try:
            for wearer in self._wearers():
                self._recover_sittings(wearer, device)
        finally:
            self._recovering.discard(device)

    def _recover_sittings(self, wearer: Wearer, device: str) -> None:
        active = {runner.journal.id for runner in self.active()}
        if not any(each.device == device and each.id not in active for each in _unfetched(wearer)):
            return
        try:
            with wearer.claimed():
                for journal in _unfetched(wearer):
                    if journal.device == device:
                        collect(wearer, journal, self.fleet().device(device))
        except (StresswaveError, OSError) as error:
            _log.warning("A sitting is still on %s. %s", device, error)


def _unfetched(wearer: Wearer) -> list[Journal]:
    return [journal for journal in wearer.journals(lambda _: None) if journal.spans is None]
