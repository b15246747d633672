"""Feeds the stream to a monitor that can be replaced, and catches the failures of a deployed model."""

import math
import threading
from contextlib import nullcontext
from dataclasses import replace

from stresswave.choices import MAX_BASELINE_S
from stresswave.control.crash_count import CrashCount
from stresswave.decision import Decision, Monitor
from stresswave.decision.states import UNCERTAIN
from stresswave.heart import HeartReport
from stresswave.runtime.model_choice import explain
from stresswave.runtime.position import Position
from stresswave.runtime.quality_monitor import QualityMonitor
from stresswave.signal import SFREQ, WINDOW_S
from stresswave.stream import Gap, SampleBlock, StreamInfo

_TRIAL_WINDOWS = round(MAX_BASELINE_S / WINDOW_S) + 30
"""A new model is watched for crashes until it has scored a window, but no longer: watching writes a file."""
_UNSOUND = "The model's answer was not a number."


class Feeder:
    """Hold `lock` to feed it or to change it. The monitor's own time begins at `began_s` of the stream's.

    `deployed` is the hash of the model in use, or None if that is the device's own.
    """

    def __init__(self, crashes: CrashCount, hop_s: float) -> None:
        self.lock = threading.Lock()
        self.monitor: Monitor | QualityMonitor | None = None
        self.deployed: str | None = None
        self.began_s = 0.0
        self.position = Position()
        self._crashes, self._hop_s = crashes, hop_s
        self._trial_windows = 0

    def until_next_window(self, coming_s: float) -> float:
        """Seconds of signal that the next window will lack, once `coming_s` more have been fed."""
        past_first_s = self.position.t - self.began_s + coming_s - WINDOW_S + 1e-9
        hop_s = round(self._hop_s * SFREQ) / SFREQ
        return -past_first_s if past_first_s < 0 else hop_s - past_first_s % hop_s

    def begin_stream(self, info: StreamInfo) -> None:
        self.position = Position(self.position.t, info.sfreq)

    def use(self, monitor: Monitor | None, info: StreamInfo, deployed: str | None) -> None:
        """Hand the window in progress to a new monitor. With None, only the quality is reported."""
        new = monitor or QualityMonitor(info, self._hop_s)
        self.began_s, events = self.position.window_in_progress()
        for event in events:
            new.feed(event)
        self.monitor = new
        self.note_model(deployed)

    def note_model(self, deployed: str | None) -> None:
        self.deployed, self._trial_windows = deployed, _TRIAL_WINDOWS if deployed else 0

    def feed_heart(self, report: HeartReport) -> None:
        if isinstance(self.monitor, Monitor):
            # A monitor takes over after whole windows, so rounding only removes the error of the floats.
            missed_s = round(self.began_s - self.position.start_s)
            self.monitor.feed(replace(report, t=report.t - missed_s))

    def feed(self, event: SampleBlock | Gap) -> tuple[list[Decision], str | None]:
        """The decisions in the monitor's time, and how a deployed model has failed, if it has."""
        if self.monitor is None:
            return [], None
        lacking_s = self.until_next_window(0.0) if self._trial_windows else math.inf
        on_trial = self.position.advance(event) >= lacking_s
        if self.deployed is None:
            return self.monitor.feed(event), None
        try:
            with self._crashes.risking(self.deployed[:8]) if on_trial else nullcontext():
                decisions = self.monitor.feed(event)
        except Exception as error:
            return [], explain(error)
        if on_trial:
            self._trial_windows -= 1
            if any(decision.p_stress is not None for decision in decisions):
                self._trial_windows = 0
                self._crashes.forget(self.deployed[:8])
        return (made_sound(decisions), _UNSOUND) if any(map(_is_unsound, decisions)) else (decisions, None)


def made_sound(decisions: list[Decision]) -> list[Decision]:
    """With even odds in place of a probability that is not a number."""
    return [
        replace(each, state=UNCERTAIN, p_stress=0.5, p_window=0.5, detail=_UNSOUND)
        if _is_unsound(each)
        else each
        for each in decisions
    ]


def _is_unsound(decision: Decision) -> bool:
    return not math.isfinite((decision.p_stress or 0.0) + (decision.p_window or 0.0))
