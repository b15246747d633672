"""Fills a short gap: the EEG with a straight line, and the mains hum by carrying it on."""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from stresswave.signal.hum import HARMONICS, MAINS_HZ, MAX_CHANGE
from stresswave.signal.saturation import saturate
from stresswave.stream import MAX_COUNT, UV_PER_COUNT

MAX_BRIDGE_S = 0.05
"""A gap up to this long is filled. One Muse notification is 47 ms."""

WEIGHT_BITS = 13
MIN_HUM = round(5 / UV_PER_COUNT)
"""Under 5 µV, a forecast of the hum would add more error than it takes away."""

_PAST_S = 0.3

# What the forecast expects, as standard deviations: each harmonic, the error in frequency, and the rest.
_HUM_UV = (1000.0, 200.0, 50.0)
_OFF_HZ = 0.15
_NOISE_UV = 3.0


def n_past(sfreq: float) -> int:
    """How many samples before a gap its hum is forecast from."""
    return round(_PAST_S * sfreq) + 1


def bridge(
    past: NDArray[np.int32], after: NDArray[np.int32], n_missing: int, sfreq: float
) -> NDArray[np.int32]:
    """The (n_channels, n_missing) samples between `past` and the one sample `after`.

    With fewer than `n_past` samples in `past`, they are a straight line.
    """
    hum = np.zeros((len(past), n_missing + 1), np.int64)
    if past.shape[1] == n_past(sfreq):
        changes = saturate(past[:, 1:] - past[:, :-1], MAX_CHANGE).astype(np.float64)
        tables = [forecast(sfreq, mains_hz)[: n_missing + 3] for mains_hz in MAINS_HZ]
        at_50, at_60 = ((changes @ table.T).astype(np.int64) >> WEIGHT_BITS for table in tables)
        size_50, size_60 = (np.abs(each[:, :2]).max(axis=1, keepdims=True) for each in (at_50, at_60))
        hum = np.where(size_50 >= size_60, at_50, at_60)[:, 2:] * (np.maximum(size_50, size_60) >= MIN_HUM)
    before = past[:, -1:].astype(np.int64)
    line = before + (after - hum[:, -1:] - before) * np.arange(1, n_missing + 1) // (n_missing + 1)
    # The board stores 24 bits. Between samples that fit them, so must the fill.
    top = np.where(np.maximum(np.abs(before), np.abs(after)) <= 2**23, 2**23 - 1, MAX_COUNT)
    return np.asarray(np.clip(line + hum[:, :-1], -top - 1, top), np.int32)


@lru_cache(maxsize=4)
def forecast(sfreq: float, mains_hz: int) -> NDArray[np.float64]:
    """Whole-number weights for the differences before a gap.

    Rows 0 and 1 give the sizes of the cosine and the sine at `mains_hz`. Row 1 + k gives how far the hum
    moves in the k samples after the last one, by a ridge regression on its harmonics.
    """
    n_known = n_past(sfreq)
    t = np.arange(1 - n_known, math.floor(MAX_BRIDGE_S * sfreq) + 2) / sfreq
    hum = np.hstack([_drifting(t, each, mains_hz) * uv for each, uv in zip(HARMONICS, _HUM_UV, strict=True)])
    # Slow waves are fitted too, or EEG would be taken for a change in the hum.
    eeg = np.hstack([_pair(t, hz) * 100 / (2 + hz) for hz in np.arange(1, 30, 2.0)])
    terms = np.diff(np.hstack([hum, eeg])[:n_known], axis=0)
    fit = np.linalg.solve(terms.T @ terms + _NOISE_UV**2 * np.eye(terms.shape[1]), terms.T)
    moves = (hum[n_known:] - hum[n_known - 1]) @ fit[: hum.shape[1]]

    plain, taper = np.diff(_pair(t[:n_known], mains_hz), axis=0), np.hanning(n_known + 1)[1:-1]
    sizes = np.linalg.pinv(plain * taper[:, None] ** 0.5, 1e-6) * taper**0.5
    weights: NDArray[np.float64] = np.rint(np.vstack([sizes, moves]) * 2**WEIGHT_BITS)
    return weights


def _drifting(t: NDArray[np.float64], harmonic: int, mains_hz: int) -> NDArray[np.float64]:
    """A harmonic that is slightly off its frequency, as the first three terms of its Taylor series."""
    turned = 2 * np.pi * harmonic * _OFF_HZ * (t[:, None] + _PAST_S / 2)
    return np.hstack([_pair(t, harmonic * mains_hz) * term for term in (1, turned, turned**2 / 2)])


def _pair(t: NDArray[np.float64], hz: float) -> NDArray[np.float64]:
    return np.stack([np.cos(2 * np.pi * hz * t), np.sin(2 * np.pi * hz * t)], axis=1)
