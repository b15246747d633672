"""The thread that keeps a driver connected, and hands on what it reads through a bounded queue."""

import logging
import math
import queue
import threading
import time
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass

from stresswave.errors import InputError, StresswaveError
from stresswave.sources.core.driver import POLL_S, Driver, Event, Impedance, LinkError
from stresswave.sources.core.read_pause import ReadPause, Slack
from stresswave.stream import Gap, SampleBlock, StreamInfo

_log = logging.getLogger(__name__)
_QUEUE_BATCHES = 256
_REPLAY_BATCHES = 8
_MIN_ATTEMPTS = 3
"""Within `give_up_s`, since one Bluetooth attempt can use it all."""


@dataclass(frozen=True)
class Timing:
    """Seconds. A silence is an outage after `outage_s`: before a Cyton's counter can wrap and hide it.

    After `hang_up_s` the connection is made again. The wait between attempts doubles up to `max_wait_s`.
    A reader that takes nothing from a full queue for `patience_s` loses samples. A source that does not
    retry for ever still tries for `give_up_s` to get its first samples.
    """

    outage_s: float = 0.9
    hang_up_s: float = 4.0
    first_wait_s: float = 0.25
    max_wait_s: float = 2.0
    patience_s: float = 1.0
    give_up_s: float = 0.0


TIMING = Timing()


@dataclass(frozen=True)
class Arrived:
    """`n_dropped` samples were thrown away before `events`."""

    events: Sequence[Event]
    at: float
    n_dropped: int = 0


@dataclass(frozen=True)
class Down:
    detail: str


@dataclass(frozen=True)
class Ended:
    error: Exception | None = None


Report = Arrived | Down | Ended


class Acquisition:
    def __init__(self, driver: Driver, *, retry: bool, timing: Timing, slack: Slack | None = None) -> None:
        self.reports: queue.Queue[Report] = queue.Queue(_QUEUE_BATCHES if driver.live else _REPLAY_BATCHES)
        self._driver, self._retry, self._timing = driver, retry, timing
        self._slack = slack or (lambda _: 0.0)
        self._longest_pause_s = driver.holds_s if slack else 0.0
        self._has_worked = False
        self._started_at, self._n_failures = time.monotonic(), 0
        self._wait_s = timing.first_wait_s
        self._n_dropped = 0
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._work, name="source", daemon=True)
        self._thread.start()

    def close(self) -> None:
        """Hang up. A call that is stuck in the kernel is left behind rather than waited for."""
        self._stop.set()
        self._thread.join(5.0)

    def _work(self) -> None:
        while not self._stop.is_set():
            try:
                self._connect()
            except Exception as error:
                self._n_failures += 1
                if self._is_fatal(error):
                    self._put(Ended(error))
                    return
                self._put(Down(self._describe(error)))
            if not self._driver.live:
                self._put(Ended())
                return
            self._stop.wait(self._wait_s)
            self._wait_s = min(2 * self._wait_s, self._timing.max_wait_s)

    def _is_fatal(self, error: Exception) -> bool:
        if not self._driver.live:
            return True
        if self._has_worked:
            return False
        if isinstance(error, InputError):
            return True
        give_up_s = self._timing.give_up_s
        is_early = time.monotonic() - self._started_at < give_up_s or self._n_failures < _MIN_ATTEMPTS
        return not self._retry and not (give_up_s and is_early)

    def _describe(self, error: Exception) -> str:
        if isinstance(error, StresswaveError):
            return str(error)
        # A library's surprise must not end the monitoring: the next connection starts afresh.
        _log.debug("The link failed", exc_info=error)
        return f"The link to {self._driver.name} failed ({type(error).__name__}: {error})."

    def _connect(self) -> None:
        silence = f"No data from {self._driver.name}. {self._driver.silence_fix}"
        heard_at, flowing = None, False
        pause, sfreq = ReadPause(self._slack, self._longest_pause_s), math.inf
        with closing(self._driver.connect(self._stop)) as connection:
            for events in connection:
                if self._stop.is_set():
                    return
                now = time.monotonic()
                sfreq = next((event.sfreq for event in events if isinstance(event, StreamInfo)), sfreq)
                early_s = now - pause.note(sum(map(_length, events)) / sfreq, now)
                if events:
                    self._deliver(events, now - early_s)
                if any(map(_length, events)):
                    self._has_worked = flowing = True
                    self._wait_s = self._timing.first_wait_s
                # Only a read that found nothing counts as silence, so a pause of this process is no outage.
                if any(isinstance(event, SampleBlock | Gap | StreamInfo | Impedance) for event in events):
                    heard_at = time.monotonic() - early_s
                elif heard_at is not None and self._driver.live:
                    if now - heard_at > self._timing.hang_up_s:
                        raise LinkError(silence)
                    if flowing and now - heard_at > self._timing.outage_s:
                        flowing = False
                        self._put(Down(silence))
                if pause.pause_s:
                    time.sleep(pause.pause_s)
        if self._driver.live and not self._stop.is_set():
            raise LinkError(silence)

    def _deliver(self, events: Sequence[Event], at: float) -> None:
        report = Arrived(events, at, self._n_dropped)
        if not self._driver.live or any(isinstance(event, StreamInfo) for event in events):
            self._put(report)
        else:
            try:
                # The short wait slows a faster-than-life sender down, and the kernel's buffer covers it.
                self.reports.put(report, timeout=0 if self._n_dropped else self._timing.patience_s)
            except queue.Full:
                self._n_dropped += sum(map(_length, events))
                return
        self._n_dropped = 0

    def _put(self, report: Report) -> None:
        while not self._stop.is_set():
            try:
                self.reports.put(report, timeout=POLL_S)
            except queue.Full:
                continue
            return


def _length(event: Event) -> int:
    if isinstance(event, SampleBlock):
        return event.n_times
    return event.n_samples if isinstance(event, Gap) else 0
