"""A stream at a device's own rate, handed out in pieces of any length."""

from collections.abc import Iterable, Iterator
from fractions import Fraction

import numpy as np
from scipy.signal import resample_poly

from stresswave.stream import Gap, SampleBlock
from stresswave_host.simulators.firmware import Samples

MAX_GAP_S = 10.0
"""A longer gap in a recording is played as this much silence."""

_MARGIN_S = 0.5
_STEP_S = 10.0


def resampled(events: Iterable[SampleBlock | Gap], sfreq: float, to_sfreq: float) -> Iterator[Samples | Gap]:
    """Microvolts at `to_sfreq`, in constant memory. Each stretch between gaps is filtered on its own."""
    ratio = Fraction(to_sfreq / sfreq).limit_denominator(2048)
    stretch = None
    for event in events:
        if isinstance(event, SampleBlock) and ratio == 1:
            yield event.samples_uv
        elif isinstance(event, SampleBlock):
            stretch = stretch or _Stretch(event.samples_uv[:, :1], ratio, sfreq)
            yield from stretch.add(event.samples_uv)
        else:
            if stretch is not None:
                yield stretch.finish()
            stretch = None
            yield Gap(round(min(event.n_samples * to_sfreq / sfreq, MAX_GAP_S * to_sfreq)))
    if stretch is not None:
        yield stretch.finish()


class _Stretch:
    """Resamples in steps that overlap by more than the filter's length, so the joins are exact."""

    def __init__(self, first_uv: Samples, ratio: Fraction, sfreq: float) -> None:
        self._up, self._down = ratio.numerator, ratio.denominator
        self._n_margin = self._down * -(-round(_MARGIN_S * sfreq) // self._down)
        self._n_step = self._down * -(-round(_STEP_S * sfreq) // self._down)
        # An electrode offset of tens of millivolts would leak through the filter's ripple as a tone.
        self._offset_uv = first_uv
        self._waiting = np.zeros((len(first_uv), self._n_margin))

    def add(self, samples_uv: Samples) -> Iterator[Samples]:
        self._waiting = np.hstack([self._waiting, samples_uv - self._offset_uv])
        while self._waiting.shape[1] >= self._n_step + 2 * self._n_margin:
            yield self._convert(self._n_step)
            self._waiting = self._waiting[:, self._n_step :]

    def finish(self) -> Samples:
        return self._convert(self._waiting.shape[1] - self._n_margin)

    def _convert(self, n_times: int) -> Samples:
        context = self._waiting[:, : n_times + 2 * self._n_margin]
        level = context.mean(axis=1, keepdims=True)
        converted = resample_poly(context - level, self._up, self._down, axis=1, padtype="edge")
        start, n_out = self._n_margin * self._up // self._down, n_times * self._up // self._down
        return np.asarray(converted[:, start : start + n_out] + level + self._offset_uv, np.float64)


class Playback:
    def __init__(self, pieces: Iterable[Samples | Gap]) -> None:
        self._pieces = iter(pieces)
        self._current: Samples | Gap = Gap(0)

    def take(self, n_times: int) -> Samples | Gap | None:
        """The next 1 to `n_times` samples or missing samples, or None at the end."""
        while not length(self._current):
            if (following := next(self._pieces, None)) is None:
                return None
            self._current = following
        piece = self._current
        if isinstance(piece, Gap):
            self._current = Gap(max(0, piece.n_samples - n_times))
            return Gap(min(n_times, piece.n_samples))
        self._current = piece[:, n_times:]
        return piece[:, :n_times]


def length(piece: Samples | Gap) -> int:
    return piece.n_samples if isinstance(piece, Gap) else int(piece.shape[1])
