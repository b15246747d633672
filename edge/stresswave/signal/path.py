"""The signal path as a whole: blocks and gaps in, checked windows out."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from stresswave.signal import blinks, hum, quality, sway
from stresswave.signal.conditioning import MAX_DIFFERENCE, Conditioner, delay_s, differences
from stresswave.signal.saturation import saturate
from stresswave.signal.settings import SFREQ, UV_PER_STEP, WINDOW, WINDOW_S, SignalSettings, steps
from stresswave.signal.windowing import RawWindow, Windower
from stresswave.stream import Gap, SampleBlock, StreamInfo

MAX_BRIDGED_SHARE = 0.1


@dataclass(frozen=True, eq=False)
class Window:
    """Two seconds of conditioned signal that end `t` seconds after the first sample.

    `samples` is (n_channels, 512) in steps of `UV_PER_STEP`, with blinks cut out. `quality` has a word for
    each channel. `usable` is true for `good`, and for a `blink` that left enough of the window. `mains_uv`
    is how much hum each channel had before filtering, and is empty if the window was lost.
    """

    t: float
    channels: tuple[str, ...]
    samples: NDArray[np.int32]
    quality: tuple[str, ...]
    usable: tuple[bool, ...]
    has_signal: bool = True
    mains_uv: tuple[float, ...] = ()

    @property
    def samples_uv(self) -> NDArray[np.float64]:
        return np.multiply(self.samples, UV_PER_STEP, dtype=np.float64)


class WindowMaker:
    """Conditions and checks raw windows. `rows` says where each of `channels` is in them."""

    def __init__(
        self, channels: Sequence[str], rows: Sequence[int], sfreq: float, settings: SignalSettings
    ) -> None:
        self._channels = tuple(channels)
        self._rows = list(rows)
        self._condition = Conditioner(sfreq, settings)
        self._remove_hum = hum.HumRemover(sfreq)
        self._check_contact = quality.ContactCheck(sfreq)
        self._sees_blinks = [blinks.sees_blinks(name) for name in channels]
        self._muscle_limit = quality.muscle_limit(settings)
        self._max_peak = steps(settings.max_uv)
        # The short causal delay is allowed to run into a gap's edge; the long one would show mostly gap.
        self._n_needed = math.floor((WINDOW_S + (delay_s(settings) if settings.zero_phase else 0)) * sfreq)
        self._max_bridged = MAX_BRIDGED_SHARE * WINDOW_S * sfreq

    def __call__(self, raw: RawWindow) -> Window:
        t, n_channels = raw.end / SFREQ, len(self._channels)
        if raw.n_unbroken < self._n_needed or raw.n_bridged > self._max_bridged:
            nothing = np.zeros((n_channels, WINDOW), np.int32)
            lost = (quality.LOST,) * n_channels
            return Window(t, self._channels, nothing, lost, (False,) * n_channels, raw.n_unbroken > 0)

        counts = raw.counts[:, -self._condition.n_inputs :].take(self._rows, axis=0)
        changes = differences(counts, hum.MAX_CHANGE)
        lead_off = raw.lead_off and sum((raw.lead_off >> row & 1) << k for k, row in enumerate(self._rows))
        verdicts = self._check_contact(counts, changes, lead_off)
        mains_uv = self._remove_hum(changes, raw.n_unbroken)
        quality.mark_mains(verdicts, mains_uv)
        samples = self._condition(saturate(changes, MAX_DIFFERENCE), raw.end)
        peaks = quality.peaks(samples)
        for channel, roughness in enumerate(quality.roughness(samples)):
            if verdicts[channel] == quality.GOOD:
                verdicts[channel] = self._verdict(peaks[channel], roughness)

        repaired = self._without_blinks(samples, peaks, verdicts)
        if repaired is not None:
            samples, peaks = repaired, quality.peaks(repaired)
        usable = (quality.GOOD,) if repaired is None else (quality.GOOD, quality.BLINK)
        for channel, peak in enumerate(peaks):
            if peak > self._max_peak and verdicts[channel] in usable:
                verdicts[channel] = quality.MOVEMENT
        is_usable = tuple(verdict in usable for verdict in verdicts)
        return Window(t, self._channels, samples, tuple(verdicts), is_usable, True, tuple(mains_uv))

    def _verdict(self, peak: int, roughness: int) -> str:
        if peak < quality.MIN_PEAK:
            return quality.FLAT
        if peak > max(blinks.MAX_BLINK, self._max_peak):
            return quality.MOVEMENT
        return quality.MUSCLE if roughness > self._muscle_limit else quality.GOOD

    def _without_blinks(
        self, samples: NDArray[np.int32], peaks: list[int], verdicts: list[str]
    ) -> NDArray[np.int32] | None:
        """Mark the channels that blink, and cut the blinks out. None if there are none, or too many."""
        masks = {}
        for channel, peak in enumerate(peaks):
            if self._sees_blinks[channel] and verdicts[channel] == quality.GOOD and 2 * peak >= blinks.BLINK:
                mask = blinks.blink_mask(samples[channel])
                if mask is not None:
                    verdicts[channel], masks[channel] = quality.BLINK, mask
        if not masks:
            return None
        repaired = _cut(samples, list(masks.values()))
        if repaired is None and max(peaks[channel] for channel in masks) <= sway.MAX_SWAY:
            level = sway.without_sway(samples)
            left = [mask for channel in masks if (mask := blinks.blink_mask(level[channel])) is not None]
            return _cut(level, left, sway.MIN_KEPT) if left else level
        return repaired


def _cut(
    samples: NDArray[np.int32], masks: list[NDArray[np.bool_]], min_kept: int = blinks.MIN_KEPT
) -> NDArray[np.int32] | None:
    union = np.logical_or.reduce(masks)
    return blinks.cut_out(samples, union) if WINDOW - np.count_nonzero(union) >= min_kept else None


class SignalPath:
    """Every channel of a stream, as windows."""

    def __init__(
        self, info: StreamInfo, settings: SignalSettings | None = None, *, hop_s: float = WINDOW_S
    ) -> None:
        n_channels = len(info.channels)
        self._windower = Windower(n_channels, info.sfreq, hop_s)
        self._make = WindowMaker(info.channels, range(n_channels), info.sfreq, settings or SignalSettings())

    def feed(self, event: SampleBlock | Gap) -> list[Window]:
        """The windows that `event` completes."""
        return [self._make(raw) for raw in self._windower.feed(event)]
