"""The low-pass filter and the change to the analysis rate, as one table of integer taps."""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray

from stresswave.signal.settings import SFREQ

TAP_BITS = 14
_KAISER_BETA = 6.0
_STRIP = 32


@dataclass(frozen=True, eq=False)
class Taps:
    """Turns the input's sample-to-sample differences into the output's, `n_out` at a time.

    Output `b * n_out + m` is column m of `table` times the differences from `b * n_in - n_history` on.
    The table holds whole numbers, stored as floats so that BLAS can multiply them. That is exact: every
    partial sum stays far below 2**53.
    """

    table: NDArray[np.float64]
    n_in: int
    n_out: int
    n_history: int

    @cached_property
    def strips(self) -> tuple[NDArray[np.float64], int]:
        """`table` without its corners of zeros: (n_strips, n_rows, n_out / n_strips), and a step.

        Each strip of columns starts that many rows below the one before it.
        """
        strips = np.hsplit(self.table, 1 if self.n_out % _STRIP else self.n_out // _STRIP)
        step = self.n_in // len(strips)
        n_rows = len(self.table) - step * (len(strips) - 1)
        return np.array([strip[k * step : k * step + n_rows] for k, strip in enumerate(strips)]), step


def span_s(high_hz: float) -> float:
    """The filter's length; it delays by half of that. Cutting mains out of the band takes a longer one."""
    return 0.375 if high_hz <= 40 else 1.0


@lru_cache(maxsize=8)
def design(ratio: Fraction, high_hz: float) -> Taps:
    """The taps for `ratio` input samples to each analysis sample."""
    sfreq, span = float(ratio * SFREQ), span_s(high_hz)
    repeat = math.ceil(32 / ratio.denominator)
    n_in, n_out = ratio.numerator * repeat, ratio.denominator * repeat
    n_history = math.ceil(span * sfreq + ratio) + 1

    outputs_s = np.arange(-1, n_out) / SFREQ - span / 2
    inputs_s = np.arange(-n_history, n_in) / sfreq
    weights = _kernel(outputs_s - inputs_s[:, None], span, _pass_bands(high_hz, sfreq))
    # Rounding the step response, not the weights, keeps the gain at exactly 1 in every phase.
    step = np.cumsum(weights[::-1], axis=0)[::-1]
    step = np.rint(step / step[0] * 2**TAP_BITS)
    return Taps(np.ascontiguousarray(np.diff(step, axis=1)), n_in, n_out, n_history)


def _pass_bands(high_hz: float, sfreq: float) -> list[tuple[float, float]]:
    """Band edges at half amplitude."""
    if high_hz <= 40:
        return [(0.0, high_hz + 3)]
    top = min(high_hz + 1, 57.0, sfreq / 2 - 2)
    return [(0.0, min(top, 47.0)), *([(53.0, top)] if top > 54 else [])]


def _kernel(lag_s: NDArray[np.float64], span: float, bands: list[tuple[float, float]]) -> NDArray[np.float64]:
    """A Kaiser-windowed sinc, evaluated between samples."""
    inside = np.abs(lag_s) < span / 2 - 1e-9
    lags = lag_s[inside]
    ideal = sum(high * np.sinc(2 * high * lags) - low * np.sinc(2 * low * lags) for low, high in bands)
    weights = np.zeros_like(lag_s)
    weights[inside] = ideal * np.i0(_KAISER_BETA * np.sqrt(1 - (2 * lags / span) ** 2))
    return weights
