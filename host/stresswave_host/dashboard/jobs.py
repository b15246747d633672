"""The work that outlasts a request: sittings in progress, and retraining."""

import logging
import random
import threading
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from typing import Self

from stresswave.client import Event, Status
from stresswave.errors import InputError, StresswaveError
from stresswave_host.dashboard.live import LiveDevices
from stresswave_host.dashboard.settings import Settings
from stresswave_host.deployment import Fleet
from stresswave_host.history.store import History
from stresswave_host.sittings import pictures
from stresswave_host.sittings.collecting import collect
from stresswave_host.sittings.plan import TASKS, Block, task_plan
from stresswave_host.sittings.runner import DONE, SittingRunner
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
        self.sittings: dict[str, SittingRunner] = {}
        self._settings, self._board, self._history = settings, board, history
        self._retrainings: dict[str, Retraining] = {}
        self._fleet: Fleet | None = None
        self._fleet_lock, self._start_lock = threading.Lock(), threading.Lock()
        self._stack = ExitStack()
        self._unfetched = self._devices_with_unfetched_sittings()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for runner in (active := self.active()):
            _log.info("Saving the sitting on %s.", runner.journal.device)
            runner.stop(why="The dashboard was shut down. What was recorded is kept.")
        for runner in active:
            runner.wait(self._settings.save_at_exit_s)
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

    def active(self) -> list[SittingRunner]:
        return [runner for runner in list(self.sittings.values()) if runner.phase != DONE]

    def tasks(self) -> dict[str, str]:
        return TASKS | ({pictures.TASK: pictures.TITLE} if self._settings.pictures else {})

    def plan(self, task: str) -> list[Block]:
        settings, rng = self._settings, random.Random()
        if task == pictures.TASK and settings.pictures:
            return pictures.picture_plan(settings.pictures, settings.timing, rng)
        return task_plan(task, settings.timing, rng)

    def start_sitting(self, wearer: Wearer, device: str, task: str) -> SittingRunner:
        plan = self.plan(task)
        with self._start_lock:
            if any(runner.journal.device == device for runner in self.active()):
                raise InputError(f"{device} is in a sitting already. Finish or stop that one first.")
            health = self._board.health(device)
            if (problem := self._board.obstacle(device)) or health is None:
                raise StresswaveError(problem)
            remote = self.fleet().device(device, timeout_s=COMMAND_TIMEOUT_S)
            runner = SittingRunner(wearer, remote, health, task, plan)
            ended = [name for name, other in self.sittings.items() if other.phase == DONE]
            for name in ended[:-_ENDED_SITTINGS_KEPT]:
                del self.sittings[name]
            self.sittings[runner.journal.id] = runner
            self._unfetched.add(device)
        self._history.set_wearer(device, wearer.name)
        return runner

    def observe(self, event: Event) -> None:
        for runner in self.active():
            runner.observe(event)
        if isinstance(event, Status) and event.online and event.device in self._unfetched:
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

    def _devices_with_unfetched_sittings(self) -> set[str]:
        devices = set()
        for wearer in self._wearers():
            with suppress(InputError):
                devices |= {journal.device for journal in wearer.journals() if journal.spans is None}
        return devices

    def _recover(self, device: str) -> None:
        """A device that was away when its sitting ended may still be recording. End that, and fetch it."""
        active = {runner.journal.id for runner in self.active()}
        for wearer in self._wearers():
            try:
                waiting = {
                    each.id for each in wearer.journals() if each.device == device and each.spans is None
                }
                if waiting - active:
                    with wearer.claimed():
                        for journal in wearer.journals():
                            if journal.id in waiting and journal.spans is None:
                                collect(wearer, journal, self.fleet().device(device))
            except (StresswaveError, OSError) as error:
                _log.warning("A sitting is still on %s. %s", device, error)
