"""Synthetic EEG that moves between calm and stress. It shows the product working, and proves no accuracy.

The signal is a 1/f background with theta, alpha and beta rhythms, as in an adult with closed eyes. Under
stress it changes as EEG does under mental load: alpha and low beta fall, most at the back of the
head, while frontal theta and high beta rise. The changes are larger than in most people, to be easy to see.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import count

import numpy as np
from numpy.typing import NDArray

from stresswave.channels import site_key
from stresswave.choices import CALM_S, PHASE_S
from stresswave.stream import SampleBlock

SITES = ("Fp1", "Fp2", "T3", "T4", "Pz")

_RAMP_S = 3.0
_REGIONS = {"fp": 0, "af": 0, "fc": 1, "ft": 2, "cp": 3, "tp": 2, "f": 0, "c": 1, "t": 2, "p": 3, "o": 3}


@dataclass(frozen=True)
class _Rhythm:
    """Values are for frontal, central, temporal and posterior sites. Sizes are in µV rms.

    `shared` is the part of the power that comes from one source, heard at every electrode.
    """

    shape: Callable[[NDArray[np.float64]], NDArray[np.float64]]
    calm_uv: tuple[float, float, float, float]
    stress_factor: tuple[float, float, float, float]
    shared: tuple[float, float, float, float]


def _peak(centre_hz: float, width_hz: float) -> Callable[[NDArray[np.float64]], NDArray[np.float64]]:
    return lambda hz: np.exp(-0.5 * ((hz - centre_hz) / width_hz) ** 2)


def _background(hz: NDArray[np.float64]) -> NDArray[np.float64]:
    return (hz >= 1) / (2 + hz) ** 1.7 / (1 + (hz / 45) ** 8)


_RHYTHMS = (
    _Rhythm(_background, (6.5, 7.5, 6.5, 7.5), (1.1, 0.9, 0.8, 0.8), (0.8, 0.7, 0.5, 0.5)),
    _Rhythm(_peak(6.0, 1.0), (1.8, 2.5, 1.8, 2.8), (1.6, 1.0, 0.8, 0.7), (0.8, 0.6, 0.3, 0.3)),
    _Rhythm(_peak(10.0, 0.9), (5.0, 8.0, 6.0, 13.0), (0.35, 0.35, 0.35, 0.2), (0.8, 0.7, 0.5, 0.4)),
    _Rhythm(_peak(17.0, 2.5), (1.6, 2.6, 2.0, 2.8), (1.1, 0.7, 0.7, 0.5), (0.7, 0.6, 0.3, 0.4)),
    _Rhythm(_peak(29.0, 6.0), (1.2, 1.2, 1.2, 1.0), (2.0, 1.3, 1.5, 1.2), (0.4, 0.4, 0.2, 0.3)),
)


def stress_level(t: float, calm_s: float = CALM_S, phase_s: float = PHASE_S) -> float:
    """From 0 (calm) to 1: calm for `calm_s` seconds, then stress and calm in turns of `phase_s`."""
    if t < calm_s:
        return 0.0
    turn, into_s = divmod(t - calm_s, phase_s)
    progress = min(1.0, into_s / _RAMP_S)
    return 1 - progress if turn % 2 else progress


def synthetic_eeg(
    channels: Sequence[str], sfreq: float, *, level: Callable[[float], float] = stress_level, seed: int = 0
) -> Iterator[SampleBlock]:
    """Endless blocks of about a second. `level` gives the stress, from 0 to 1, at a time in seconds."""
    n_block = round(sfreq)
    hz = np.fft.rfftfreq(2 * n_block, 1 / sfreq).astype(np.float64)
    regions = [_region(name) for name in channels]
    shapes = np.array([shape / shape.sum() for shape in (rhythm.shape(hz) for rhythm in _RHYTHMS)])
    calm_uv = np.array([rhythm.calm_uv for rhythm in _RHYTHMS]).T[regions]
    factors = np.array([rhythm.stress_factor for rhythm in _RHYTHMS]).T[regions]
    shared = np.array([rhythm.shared for rhythm in _RHYTHMS]).T[regions]
    # Overlapping halves of a sine window have a constant sum of squares, so the joins do not show.
    window = np.sin(np.pi * (np.arange(2 * n_block) + 0.5) / (2 * n_block))
    random = np.random.default_rng(seed)

    def piece(t: float) -> NDArray[np.float64]:
        power = (calm_uv * factors ** level(t)) ** 2
        noise = random.normal(size=(len(channels) + len(_RHYTHMS), len(hz), 2)) @ np.array([1, 1j])
        own = np.sqrt(power * (1 - shared) @ shapes) * noise[: len(channels)]
        common = np.sqrt(power * shared) @ (np.sqrt(shapes) * noise[len(channels) :])
        return np.asarray(np.fft.irfft((own + common) * n_block) * window, np.float64)

    previous = piece(0.0)
    for index in count(1):
        current = piece(index * n_block / sfreq)
        yield SampleBlock.from_uv(previous[:, n_block:] + current[:, :n_block])
        previous = current


def _region(name: str) -> int:
    key = site_key(name)
    return next((region for prefix, region in _REGIONS.items() if key.startswith(prefix)), 1)
