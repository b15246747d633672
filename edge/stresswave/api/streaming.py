"""Classifying samples as they arrive, from any amplifier that Python can read."""

import math
import os
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from stresswave.channels import parse_channels
from stresswave.choices import ECG, STRAP
from stresswave.decision import Decision, Monitor
from stresswave.errors import InputError
from stresswave.heart import EcgDetector, HeartReport, PulseDetector
from stresswave.heart.reports import LOOSE
from stresswave.model import Model, load_model, shipped_model
from stresswave.recordings.kinds import kind_of
from stresswave.signal import WINDOW_S
from stresswave.source_kinds import parse_heart
from stresswave.stream import Gap, SampleBlock, StreamInfo

ModelLike = Model | str | os.PathLike[str] | None


def model_for(model: ModelLike, channels: Sequence[str]) -> Model:
    if model is None:
        return shipped_model(channels)
    return model if isinstance(model, Model) else load_model(model)


class StreamClassifier:
    """Push samples in, in blocks of any size, and get a decision for each window.

    `channels` names the rows of a block, and `sfreq` is their rate in Hz. `model` is a `Model`, a path or a
    shipped model's name; the default is the shipped one that fits. The first `baseline_s` seconds are the
    wearer's rest. The decisions equal those of `stresswave run` on the same samples.

    With `heart="ecg"` or `"pulse"`, the row named `ECG` or `PPG` votes too. With `"strap"`, what is given to
    `push_beats` does.
    """

    def __init__(
        self,
        channels: Sequence[str] | str,
        sfreq: float,
        *,
        model: ModelLike = None,
        baseline_s: float = 60.0,
        hop_s: float = WINDOW_S,
        heart: str | None = None,
    ) -> None:
        self.channels = parse_channels(channels if isinstance(channels, str) else ",".join(channels))
        self.model = model_for(model, self.channels)
        self._sensor = parse_heart(heart)[0] if heart else None
        self._heart_row = _heart_row(self.channels, self._sensor)
        self._detector: EcgDetector | PulseDetector | None = None
        if self._heart_row is not None:
            self._detector = (EcgDetector if self._sensor == ECG else PulseDetector)(float(sfreq))
        info = StreamInfo(
            tuple(name for row, name in enumerate(self.channels) if row != self._heart_row), float(sfreq)
        )
        self._monitor = Monitor(self.model, info, baseline_s=baseline_s, hop_s=hop_s, heart=bool(heart))
        self._n_samples = 0

    def push(self, samples_uv: ArrayLike) -> list[Decision]:
        """The decisions that these microvolts, (n_channels, n_times), complete. NaN is a lost sample."""
        samples = np.asarray(samples_uv, np.float64)
        if samples.ndim != 2 or len(samples) != len(self.channels):
            raise InputError(
                f"samples_uv must have the shape ({len(self.channels)}, n_times), got {samples.shape}."
            )
        self._n_samples += samples.shape[1]
        if self._detector is not None and self._heart_row is not None:
            self._take(self._detector.feed(samples[self._heart_row]))
            samples = np.delete(samples, self._heart_row, axis=0)
        known = np.logical_and.reduce(np.isfinite(samples))
        decisions = []
        for start, stop in pairwise([0, *(np.flatnonzero(np.diff(known)) + 1).tolist(), len(known)]):
            event = (
                SampleBlock.from_uv(samples[:, start:stop]) if known[start:stop].all() else Gap(stop - start)
            )
            decisions += self._monitor.feed(event)
        return decisions

    def push_beats(
        self, intervals_s: Sequence[float] = (), *, bpm: float | None = None, contact: bool = True
    ) -> None:
        """What a strap has just sent: the times from beat to beat, or a watch's rate. Call it each second."""
        if self._sensor != STRAP:
            raise InputError(f'push_beats needs heart="strap", got {self._sensor!r}.')
        lengths_s = tuple(map(float, intervals_s))
        if not all(map(math.isfinite, (*lengths_s, bpm or 0))):
            raise InputError(f"intervals_s and bpm must be finite, got {lengths_s} and {bpm}.")
        t = (self._n_samples + 0.5) / self._monitor.info.sfreq
        self._monitor.feed(HeartReport(t, lengths_s, bpm, None if contact else LOOSE))

    def skip(self, n_samples: int) -> list[Decision]:
        """Say that `n_samples` were lost here. Windows that end in the gap are `no_signal`."""
        if n_samples < 0:
            raise InputError(f"n_samples must be 0 or more, got {n_samples}.")
        self._n_samples += int(n_samples)
        if self._detector is not None:
            self._take(self._detector.skip(int(n_samples)))
        return self._monitor.feed(Gap(int(n_samples)))

    def retake_baseline(self) -> None:
        """Start a new rest baseline at the next window."""
        self._monitor.retake_baseline()

    def _take(self, reports: list[HeartReport]) -> None:
        for report in reports:
            self._monitor.feed(report)


def _heart_row(channels: Sequence[str], sensor: str | None) -> int | None:
    if sensor in (None, STRAP):
        return None
    for row, name in enumerate(channels):
        if kind_of(name) == sensor:
            return row
    name = "ECG" if sensor == ECG else "PPG"
    raise InputError(f"heart={sensor!r} needs a row named {name} in channels, got {', '.join(channels)}.")
