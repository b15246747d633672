"""Starts the parts one after another, restarts those that die, and stops them in reverse."""

import logging
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass

from stresswave.errors import StresswaveError
from stresswave.runtime.watchdog import Watchdog
from stresswave_host.launch.processes import Part

_READY_S = 180.0
_POLL_S = 0.25
_FIRST_PAUSE_S = 0.5
_LONGEST_PAUSE_S = 30.0
_STEADY_S = 20.0
_log = logging.getLogger(__name__)


@dataclass
class _Supervised:
    part: Part
    may_finish: bool
    pause_s: float = _FIRST_PAUSE_S
    restart_at: float | None = None


class Supervisor(ExitStack):
    def __init__(self, stop: threading.Event) -> None:
        super().__init__()
        self._stop = stop
        self._supervised: list[_Supervised] = []

    def add(self, part: Part, is_ready: Callable[[], object], *, may_finish: bool = False) -> None:
        """Start it and wait. A part that fails this early is set up wrongly, so that raises its error.

        With `may_finish`, it is not restarted after it has ended without an error.
        """
        if self._stop.is_set():
            return
        self.enter_context(part)
        while not (is_ready() or self._stop.is_set() or (may_finish and part.exit_code() == 0)):
            part.check()
            if time.monotonic() > part.started + _READY_S:
                raise StresswaveError(f"The {part.name} does not come up. Run `stresswave doctor`.")
            time.sleep(0.05)
        self._supervised.append(_Supervised(part, may_finish))

    def keep_running(self) -> None:
        """Until `stop` is set."""
        watchdog = Watchdog()
        watchdog.ready()
        while not self._stop.is_set():
            for each in list(self._supervised):
                self._restart_if_dead(each, time.monotonic())
            watchdog.beat()
            time.sleep(_POLL_S)
        watchdog.stopping()

    def _restart_if_dead(self, each: _Supervised, now: float) -> None:
        part = each.part
        if each.may_finish and part.exit_code() == 0:
            _log.info("The %s has finished. The page stays up.", part.name)
            self._supervised.remove(each)
            return
        try:
            if each.restart_at is None:
                part.check()
            elif now >= each.restart_at:
                part.start()
                each.restart_at = None
        except (StresswaveError, OSError) as error:
            if each.restart_at is None and now - part.started > _STEADY_S:
                each.pause_s = _FIRST_PAUSE_S
            _log.warning("%s Starting it again in %g s.", error, each.pause_s)
            each.restart_at, each.pause_s = now + each.pause_s, min(2 * each.pause_s, _LONGEST_PAUSE_S)
