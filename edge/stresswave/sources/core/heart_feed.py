"""Puts what a heart sensor reports on the EEG's sample clock, and keeps its latest reading."""

import logging
import math
from dataclasses import replace

from stresswave.choices import ECG, PULSE
from stresswave.heart import EcgDetector, HeartReading, HeartReport, RateMeter
from stresswave.heart.reports import ABSENT
from stresswave.sources.core.acquisition import Acquisition, Arrived, Down, Report, Timing
from stresswave.sources.core.driver import Driver
from stresswave.stream import Gap, SampleBlock, StreamInfo

_log = logging.getLogger(__name__)
_STRAP_TIMING = Timing(first_wait_s=1.0, max_wait_s=1.0)
_READ_EVERY_S = 1.0


class HeartFeed:
    """Each method returns the reports that go before the event that it was given.

    `sensor` is the one that was asked for. With none, an amplifier's own pulse sensor is still read, for
    `reading`, and no report is handed on. `detail` gives the cause and the fix while a strap is away.
    """

    def __init__(self, sensor: str | None, strap: Driver | None) -> None:
        self.reading: HeartReading | None = None
        self.detail: str | None = None
        self._sensor, self._is_measuring = sensor, sensor is not None
        self._strap = Acquisition(strap, retry=True, timing=_STRAP_TIMING) if strap else None
        self._early: list[Report] = []
        self._info: StreamInfo | None = None
        self._detector: EcgDetector | None = None
        self._meter, self._n_samples, self._read_at = RateMeter(), 0, -math.inf

    def close(self) -> None:
        if self._strap is not None:
            self._strap.close()

    def start(self, info: StreamInfo) -> None:
        """The same amplifier coming back keeps its clock, as it does in the monitor."""
        old = self._info
        if old is None or (old.channels, old.sfreq) != (info.channels, info.sfreq):
            self._meter, self._n_samples, self._read_at = RateMeter(), 0, -math.inf
            self._detector = EcgDetector(info.sfreq) if self._sensor == ECG and info.ecg else None
        self._info = info

    def before(self, event: SampleBlock | Gap) -> list[HeartReport]:
        if self._info is None:
            return []
        self._n_samples += event.n_samples if isinstance(event, Gap) else event.n_times
        if not self._is_measuring:
            return []
        reports = []
        if self._detector is not None:
            if isinstance(event, SampleBlock) and event.ecg is not None:
                reports = self._detector.feed(event.ecg[0])
            else:
                reports = self._detector.skip(event.n_samples if isinstance(event, Gap) else event.n_times)
        for report in reports:
            self._meter.add(report)
        if (t := self._n_samples / self._info.sfreq) >= self._read_at + _READ_EVERY_S:
            self.reading, self._read_at = self._meter.reading(t), t
        return reports

    def from_amplifier(self, report: HeartReport, *, live: bool) -> list[HeartReport]:
        """A live amplifier's reports are from a pulse sensor with a clock of its own."""
        if self._strap is not None or (live and self._sensor not in (None, PULSE)):
            return []
        self._is_measuring = True
        reports = self._take(report, stamp=live)
        return reports if self._sensor else []

    def from_strap(self, until: float) -> list[HeartReport]:
        """What arrived by `until` on the monotonic clock, so that a slow reader keeps the two in step."""
        if self._strap is None:
            return []
        reports: list[HeartReport] = []
        while self._early or not self._strap.reports.empty():
            item = self._early.pop() if self._early else self._strap.reports.get()
            if isinstance(item, Arrived) and item.at > until:
                self._early.append(item)
                break
            reports += self._from_link(item)
        return reports

    def _from_link(self, item: Report) -> list[HeartReport]:
        if isinstance(item, Down):
            was_away, self.detail = self.detail is not None, item.detail
            if was_away:
                return []
            _log.warning("%s Still trying; the EEG goes on without it.", item.detail)
            return self._take(HeartReport(0.0, fault=ABSENT), stamp=True)
        if not isinstance(item, Arrived):
            return []
        if self.detail is not None:
            _log.info("The heart-rate strap is connected.")
            self.detail = None
        arrived = (event for event in item.events if isinstance(event, HeartReport))
        return [each for report in arrived for each in self._take(report, stamp=True)]

    def _take(self, report: HeartReport, *, stamp: bool) -> list[HeartReport]:
        if self._info is None or (stamp and not self._n_samples):
            return []
        if stamp:
            # Within the next sample, so that it is too late for a window that has ended, also on replay.
            report = replace(report, t=(self._n_samples + 0.5) / self._info.sfreq, beats=())
        self._meter.add(report)
        return [report]
