"""A stream that outlives its link: it keeps time through outages, and counts what was lost."""

import logging
import queue
import threading
import time
from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from dataclasses import replace
from typing import Any

from stresswave.heart import HeartReport
from stresswave.heart.reports import ABSENT
from stresswave.sources.core.acquisition import TIMING, Acquisition, Arrived, Down, Ended, Timing
from stresswave.sources.core.driver import Battery, Driver, Impedance, Notice
from stresswave.sources.core.heart_feed import HeartFeed
from stresswave.sources.core.read_pause import Slack
from stresswave.sources.core.status import SourceStatus
from stresswave.sources.core.wiring import EcgSplitter, UnwiredWatch
from stresswave.stream import Gap, SampleBlock, StreamInfo

_log = logging.getLogger(__name__)
_TICK_S = 0.1
_IDLE_S = 0.5
_MIN_OUTAGE_S = 0.1
"""Longer than any gap that the signal path bridges: two connections are never joined into one window."""
_MAX_REMEMBERED = 16


class Source:
    """An amplifier, a file or synthetic EEG. Make one with `open_source`."""

    def __init__(
        self,
        kind: str,
        driver: Driver,
        *,
        retry: bool = True,
        timing: Timing = TIMING,
        heart: str | None = None,
        strap: Driver | None = None,
    ) -> None:
        self._driver, self._retry, self._timing = driver, retry, timing
        self._status = SourceStatus(kind, heart=heart, heart_quality=heart and ABSENT)
        self._strap = strap
        self._split: EcgSplitter | None = None
        self._unwired: UnwiredWatch | None = None
        self._last_sample_at: float | None = None
        self._outage_since: float | None = None
        self._n_outage = 0
        self._logged: set[str] = set()

    @property
    def live(self) -> bool:
        """False for a file or synthetic EEG, which can wait for a slow reader and lose nothing."""
        return self._driver.live

    def status(self) -> SourceStatus:
        """The state as of the last event that `events` gave. Any thread may ask."""
        return self._status

    def events(
        self,
        stop: threading.Event | None = None,
        *,
        idle: Callable[[], None] | None = None,
        slack: Slack | None = None,
    ) -> Generator[StreamInfo | SampleBlock | Gap, None, None]:
        """The stream, until `stop` is set, the generator is closed, or a file ends.

        Each connection starts with a StreamInfo. Once samples have come, time without them is yielded as it
        passes, as `Gap(outage=True)`. The device is read on another thread, so a slow reader loses nothing
        for about ten seconds; after that, samples are dropped, counted and yielded as a Gap.
        `idle` is called at least twice a second from the reader's thread, with or without a signal. With
        `slack`, samples may be held back until the reader needs them, which saves most of the CPU time.
        """
        with closing(self.events_with_heart(stop, idle=idle, slack=slack)) as events:
            yield from (event for event in events if not isinstance(event, HeartReport))

    def events_with_heart(
        self,
        stop: threading.Event | None = None,
        *,
        idle: Callable[[], None] | None = None,
        slack: Slack | None = None,
    ) -> Generator[StreamInfo | SampleBlock | Gap | HeartReport, None, None]:
        """`events`, and the reports of the heart sensor if the source was opened with one.

        A report comes before the block or gap that reaches its `t`. That clock counts samples and gaps, and
        starts again only at a StreamInfo with other channels or another rate.
        """
        heart = HeartFeed(self._status.heart, self._strap)
        with closing(heart), closing(self._events(heart, stop, idle, slack)) as events:
            for event in events:
                if isinstance(event, SampleBlock | Gap):
                    yield from heart.before(event)
                    self._show(heart)
                elif isinstance(event, StreamInfo):
                    heart.start(event)
                yield event

    def _events(
        self,
        heart: HeartFeed,
        stop: threading.Event | None,
        idle: Callable[[], None] | None,
        slack: Slack | None,
    ) -> Generator[StreamInfo | SampleBlock | Gap | HeartReport, None, None]:
        acquisition = Acquisition(self._driver, retry=self._retry, timing=self._timing, slack=slack)
        with closing(acquisition):
            while stop is None or not stop.is_set():
                if idle is not None:
                    idle()
                try:
                    report = acquisition.reports.get(timeout=_TICK_S if self._outage_since else _IDLE_S)
                except queue.Empty:
                    now = time.monotonic()
                    yield from self._outage_until(now)
                    yield from heart.from_strap(now)
                    continue
                match report:
                    case Arrived():
                        yield from self._unpack(report, heart)
                    case Down(detail):
                        self._go_down(detail)
                    case Ended(None):
                        return
                    case Ended(Exception() as error):
                        self._update(link="down", link_detail=str(error))
                        raise error

    def _unpack(
        self, report: Arrived, heart: HeartFeed
    ) -> Iterator[StreamInfo | SampleBlock | Gap | HeartReport]:
        if report.n_dropped:
            self._update(samples_dropped=self._status.samples_dropped + report.n_dropped)
            yield Gap(report.n_dropped)
        yield from self._outage_until(report.at)
        yield from heart.from_strap(report.at)
        for event in report.events:
            match event:
                case SampleBlock():
                    self._go_up(report.at)
                    self._update(samples=self._status.samples + event.n_times)
                    if self._unwired is not None and (advice := self._unwired.advice(event)):
                        _log.warning("%s", advice)
                    yield self._split(event) if self._split else event
                case Gap(n_samples):
                    self._update(samples_lost=self._status.samples_lost + n_samples)
                    # The clock has already accounted for some or all of what the counter now shows.
                    n_new = n_samples - self._n_outage
                    self._go_up(report.at)
                    if n_new > 0:
                        yield Gap(n_new)
                case StreamInfo():
                    self._split = EcgSplitter(event)
                    if self._driver.assumes_wiring and self._split.info != self._status.info:
                        self._unwired = UnwiredWatch(event)
                    self._begin(self._split.info, report.at)
                    yield self._split.info
                case Battery(percent):
                    self._update(battery_percent=percent)
                case HeartReport():
                    yield from heart.from_amplifier(event, live=self.live)
                case Notice(text):
                    if text and text != self._status.notice:
                        _log.warning("%s", text)
                    self._update(notice=text)
                case Impedance(channel, ohms):
                    self._update(impedance_ohms={**self._status.impedance_ohms, channel: ohms})

    def _show(self, heart: HeartFeed) -> None:
        if (reading := heart.reading) is None:
            return
        status, bpm = self._status, reading.bpm and round(reading.bpm, 1)
        quality = status.heart and reading.quality
        if (bpm, quality, heart.detail) != (status.pulse_bpm, status.heart_quality, status.heart_detail):
            self._update(pulse_bpm=bpm, heart_quality=quality, heart_detail=heart.detail)

    def _begin(self, info: StreamInfo, at: float) -> None:
        if info != self._status.info:
            kind = "simulated " if info.simulated else ""
            names = ", ".join(info.channels + info.ecg)
            _log.info("Reading %s: %s%s at %g Hz.", self._driver.name, kind, names, info.sfreq)
            if self._outage_since is not None:
                self._outage_since, self._n_outage = at, 0
        self._update(info=info)

    def _outage_until(self, now: float) -> Iterator[Gap]:
        if self._outage_since is None or (info := self._status.info) is None:
            return
        n_samples = round(max(now - self._outage_since, _MIN_OUTAGE_S) * info.sfreq) - self._n_outage
        if n_samples > 0:
            self._n_outage += n_samples
            self._update(outage_s=self._status.outage_s + n_samples / info.sfreq)
            yield Gap(n_samples, outage=True)

    def _go_down(self, detail: str) -> None:
        self._outage_since = self._outage_since or self._last_sample_at
        self._update(link="down", link_detail=detail, pulse_bpm=None)
        if detail not in self._logged and len(self._logged) < _MAX_REMEMBERED:
            self._logged.add(detail)
            _log.warning("%s Still trying.", detail)

    def _go_up(self, at: float) -> None:
        self._last_sample_at = at
        if self._status.link == "up":
            return
        if self._outage_since is not None:
            _log.info("The signal is back after %.0f s.", at - self._outage_since)
            self._update(reconnects=self._status.reconnects + 1)
        self._outage_since, self._n_outage = None, 0
        self._logged.clear()
        self._update(link="up", link_detail=None)

    def _update(self, **changes: Any) -> None:
        self._status = replace(self._status, **changes)
