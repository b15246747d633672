"""What must go on even when no samples come: health, and saying that there is no signal."""

import threading
import time
from typing import Self

from stresswave.decision import Decision
from stresswave.decision.states import NO_SIGNAL
from stresswave.runtime.health import HealthReporter
from stresswave.runtime.loop import Loop
from stresswave.signal import WINDOW_S

EVERY_S = 0.5
HANDSHAKE_S = 2.0
"""An amplifier that has neither sent a sample nor failed after this long counts as no signal."""


class PeriodicTasks:
    """A context manager with a thread. If a task fails, it sets `stop` and raises the error on leaving."""

    def __init__(self, loop: Loop, health: HealthReporter, stop: threading.Event) -> None:
        self._loop, self._health, self._stop = loop, health, stop
        self._started = time.monotonic()
        self._no_signal_due = 0.0
        self._error: Exception | None = None
        self._leaving = threading.Event()
        self._thread = threading.Thread(target=self._work, name="periodic", daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._leaving.set()
        self._thread.join(5.0)
        if self._error is not None:
            raise self._error

    def _work(self) -> None:
        try:
            while not self._leaving.wait(EVERY_S):
                self._say_no_signal(time.monotonic())
                self._health.report_if_due()
        except Exception as error:
            self._error = error
            self._stop.set()

    def _say_no_signal(self, now: float) -> None:
        """Before the first sample there is no sample clock, so `t` is 0 and real time sets the pace."""
        status = self._loop.source.status()
        overdue = status.link == "down" or now - self._started >= HANDSHAKE_S
        if self._loop.source.live and not status.samples and overdue and now >= self._no_signal_due:
            self._no_signal_due = now + WINDOW_S - EVERY_S / 2
            pipeline = self._loop.pipeline
            decision = Decision(0.0, NO_SIGNAL, pipeline.model_id or "", detail=status.link_detail)
            self._loop.outputs.publish(decision, pipeline.wearer)
