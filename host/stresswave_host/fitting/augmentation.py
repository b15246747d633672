"""Training copies of a window as a live headset would give it: drifted gains, more noise, a blink."""

import re
import zlib
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from stresswave.channels import is_site, site_key
from stresswave.features import FeaturePlan
from stresswave.signal import WINDOW_S
from stresswave.signal.blinks import sees_blinks
from stresswave.signal.windowing import RawWindow
from stresswave.stream import UV_PER_COUNT, SampleBlock

Augment = Callable[[RawWindow, Sequence[str], float, int], RawWindow]
"""Given a raw window, its channels, its rate and the copy's number, returns that copy."""

_GAIN_SD = 0.22
_MAX_NOISE_UV_PER_ROOT_HZ = 0.13  # 1.5 µV rms at 250 Hz.
_BLINK_SHARE = 0.4
_BLINK_UV = (50, 300)
_BLINK_S = (0.25, 0.45)


def augmented(raw: RawWindow, channels: Sequence[str], sfreq: float, copy: int) -> RawWindow:
    """`raw` has just `channels`. It seeds its own copies, so the order of a manifest changes nothing."""
    random = np.random.default_rng([zlib.crc32(raw.counts.tobytes()), copy])
    samples_uv = (raw.counts - raw.counts[:, :1]) * UV_PER_COUNT
    if random.random() < _BLINK_SHARE:
        shares = np.array([random.uniform(*_blink_share(name)) for name in channels])
        samples_uv += shares[:, None] * _blink(random, samples_uv.shape[1], sfreq)
    samples_uv *= np.exp(random.normal(0, _GAIN_SD, (len(channels), 1)))
    noise_uv = random.uniform(0, _MAX_NOISE_UV_PER_ROOT_HZ) * np.sqrt(sfreq / 2)
    samples_uv += noise_uv * random.standard_normal(samples_uv.shape, np.float32)
    return replace(raw, counts=SampleBlock.from_uv(samples_uv).counts)


def with_gains(raw: RawWindow, gains: NDArray[np.float64]) -> RawWindow:
    """Each channel multiplied by its gain, about its first sample."""
    samples_uv = (raw.counts - raw.counts[:, :1]) * UV_PER_COUNT
    return replace(raw, counts=SampleBlock.from_uv(samples_uv * gains[:, None]).counts)


def mirrored(inputs: NDArray[np.float64], plan: FeaturePlan) -> NDArray[np.float64]:
    """Baseline-relative inputs with left and right swapped, or unchanged if the montage is not symmetric.

    Which side of the head responds more differs between people, so a model for everyone should not learn it.
    """
    keys = [(each.family, each.measure, frozenset(map(site_key, each.channels))) for each in plan.features]
    position = {key: index for index, key in enumerate(keys)}
    twins = [
        position.get((family, measure, frozenset(map(_other_side, sites)))) for family, measure, sites in keys
    ]
    if None in twins or not all(map(is_site, plan.channels)):
        return inputs
    return inputs.reshape(*inputs.shape[:-1], inputs.shape[-1] // len(keys), len(keys))[
        ..., np.array(twins)
    ].reshape(inputs.shape)


def _other_side(site: str) -> str:
    """Odd numbers are on the left, and each one's twin is the even number after it."""
    return re.sub(r"\d+$", lambda number: str(int(number[0]) + (1 if int(number[0]) % 2 else -1)), site)


def _blink(random: np.random.Generator, n_times: int, sfreq: float) -> NDArray[np.float64]:
    """A quick rise and a slower fall, in the window or just before it. Amplifiers differ in its sign."""
    since_peak_s = (np.arange(n_times) - n_times) / sfreq + random.uniform(0, WINDOW_S + 0.6)
    phase = since_peak_s / (random.uniform(*_BLINK_S) * np.where(since_peak_s < 0, 0.35, 0.65))
    shape: NDArray[np.float64] = np.cos(np.pi / 2 * np.clip(phase, -1, 1)) ** 2
    return shape * (random.uniform(*_BLINK_UV) * float(random.choice([-1, 1])))


def _blink_share(channel: str) -> tuple[float, float]:
    if site_key(channel).startswith(("fp", "tp9", "tp10")):
        return 0.85, 1.15
    return (0.1, 0.6) if sees_blinks(channel) else (0.0, 0.15)
