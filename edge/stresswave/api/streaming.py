"""Classifying samples as they arrive, from any amplifier that Python can read."""

import os
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from stresswave.channels import parse_channels
from stresswave.decision import Decision, Monitor
from stresswave.errors import InputError
from stresswave.model import Model, load_model, shipped_model
from stresswave.signal import WINDOW_S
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
    """

    def __init__(
        self,
        channels: Sequence[str] | str,
        sfreq: float,
        *,
        model: ModelLike = None,
        baseline_s: float = 60.0,
        hop_s: float = WINDOW_S,
    ) -> None:
        self.channels = parse_channels(channels if isinstance(channels, str) else ",".join(channels))
        self.model = model_for(model, self.channels)
        info = StreamInfo(self.channels, float(sfreq))
        self._monitor = Monitor(self.model, info, baseline_s=baseline_s, hop_s=hop_s)

    def push(self, samples_uv: ArrayLike) -> list[Decision]:
        """The decisions that these microvolts, (n_channels, n_times), complete. NaN is a lost sample."""
        samples = np.asarray(samples_uv, np.float64)
        if samples.ndim != 2 or len(samples) != len(self.channels):
            raise InputError(
                f"samples_uv must have the shape ({len(self.channels)}, n_times), got {samples.shape}."
            )
        known = np.logical_and.reduce(np.isfinite(samples))
        decisions = []
        for start, stop in pairwise([0, *(np.flatnonzero(np.diff(known)) + 1).tolist(), len(known)]):
            event = (
                SampleBlock.from_uv(samples[:, start:stop]) if known[start:stop].all() else Gap(stop - start)
            )
            decisions += self._monitor.feed(event)
        return decisions

    def skip(self, n_samples: int) -> list[Decision]:
        """Say that `n_samples` were lost here. Windows that end in the gap are `no_signal`."""
        if n_samples < 0:
            raise InputError(f"n_samples must be 0 or more, got {n_samples}.")
        return self._monitor.feed(Gap(int(n_samples)))

    def retake_baseline(self) -> None:
        """Start a new rest baseline at the next window."""
        self._monitor.retake_baseline()
