"""A synthetic heart that beats faster under the synthetic EEG's stress. It proves no accuracy."""

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import count

import numpy as np
from numpy.typing import NDArray

from stresswave.sources.core.wiring import is_ecg
from stresswave.sources.simulated.synthetic import stress_level, synthetic_eeg
from stresswave.stream import SampleBlock

CALM_BPM, STRESS_BPM = 66.0, 82.0

_BREATH_BPM, _BREATH_HZ = 2.5, 0.23
_NOISE = 0.01
# Each bump's time from the beat and width, in seconds, and its height.
_ECG_UV = ((-0.16, 0.025, 110), (-0.03, 0.01, -120), (0, 0.011, 1000), (0.03, 0.011, -230), (0.25, 0.05, 260))
_PULSE = ((0.2, 0.055, 1.0), (0.3, 0.09, 0.7), (0.5, 0.11, 0.4))

Level = Callable[[float], float]
Values = NDArray[np.float64]


def synthetic_ecg(sfreq: float, level: Level = stress_level) -> Iterator[Values]:
    """Endless pieces of about a second, in microvolts."""
    return _wave(_ECG_UV, sfreq, level)


def synthetic_pulse(sfreq: float, level: Level = stress_level) -> Iterator[Values]:
    return _wave(_PULSE, sfreq, level)


def synthetic_inputs(
    names: Sequence[str], sfreq: float, *, level: Level = stress_level, seed: int = 0
) -> Iterator[SampleBlock]:
    """`synthetic_eeg`, with an ECG on the inputs that are named for one."""
    ecg_rows = np.array([is_ecg(name) for name in names])
    if ecg_rows.all():
        yield from (SampleBlock.from_uv([ecg_uv] * len(names)) for ecg_uv in synthetic_ecg(sfreq, level))
    blocks = synthetic_eeg([name for name in names if not is_ecg(name)], sfreq, level=level, seed=seed)
    if not ecg_rows.any():
        yield from blocks
    for block, ecg_uv in zip(blocks, synthetic_ecg(sfreq, level), strict=True):
        counts = np.empty((len(names), block.n_times), np.int32)
        counts[~ecg_rows], counts[ecg_rows] = block.counts, np.rint(ecg_uv / block.uv_per_count)
        yield SampleBlock(counts)


def _wave(bumps: Sequence[tuple[float, float, float]], sfreq: float, level: Level) -> Iterator[Values]:
    delays_s, widths_s, heights = np.array(bumps).T
    n_piece, beats_s, random = round(sfreq), [0.3], np.random.default_rng(0)
    for index in count():
        times_s = (index * n_piece + np.arange(n_piece)) / sfreq
        while (last_s := beats_s[-1]) < times_s[-1]:
            breath = _BREATH_BPM * math.sin(2 * math.pi * _BREATH_HZ * last_s)
            bpm = CALM_BPM + (STRESS_BPM - CALM_BPM) * level(last_s) + breath
            beats_s = [*beats_s[-3:], last_s + 60 / bpm]
        # Far from its centre a bump is nothing, and the exponential of a large number is slow.
        distances = (times_s[:, None, None] - np.array(beats_s)[:, None] - delays_s) / widths_s
        wave = np.exp(-0.5 * np.minimum(distances**2, 50)).sum(axis=1) @ heights
        yield wave + random.normal(0, _NOISE * heights.max(), n_piece)
