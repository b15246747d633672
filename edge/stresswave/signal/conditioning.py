"""Offset removal, band-pass and resampling of one raw window, in exact integer arithmetic.

`>>` and `//` round towards minus infinity, sat(v, m) limits v to ±m, and T(n) = n (n + 1) / 2.

    x     the input, in counts                                                         29 bits
    d[n]  = sat(x[n] - x[n-1] - hum, 65535), and 0 at a start                          17 bits
    u[m]  = sat((Σ c[m, n] d[n] + 2^13) >> 14, 65535), with the taps of `resampling`   a 32-bit sum
    y[m]  = (Σ T(192 - k) u[m-k] + 2 T(192)) // (4 T(192)), for k from 0 to 191        21 bits
    s     = sat(y - ((Σ y + 256) >> 9), 32767), over the window's 512 samples          16 bits

The sum for u takes one more bit for each doubling of the rate past 256 Hz. To get y in 32 bits, the firmware
keeps R = Σ (192 - k) u[m-k]: y's sum changes by T(192) u[m] - R[m-1], and is held as quotient and remainder.
"""

import numpy as np
from numpy.typing import NDArray

from stresswave.signal import resampling
from stresswave.signal.saturation import saturate
from stresswave.signal.settings import SFREQ, WINDOW, SignalSettings
from stresswave.signal.windowing import rate_ratio, samples_needed

MAX_DIFFERENCE = 2**16 - 1
"""Sample-to-sample changes saturate here (1.5 mV), before and after resampling."""

MAX_STEP = 2**15 - 1

LEAK = 192
"""How many samples the causal high-pass remembers. It sets the corner at 0.5 Hz."""

_BOX = 288  # The same corner for the zero-phase high-pass.


def delay_s(settings: SignalSettings) -> float:
    """How far the conditioned signal lags the input."""
    return resampling.span_s(settings.high_hz) / 2 + ((_BOX - 1) / SFREQ if settings.zero_phase else 0)


def differences(counts: NDArray[np.int32], limit: int = MAX_DIFFERENCE) -> NDArray[np.int32]:
    """Each sample less the one before it, saturated. This is what removes the electrode offset."""
    changes = counts[:, 1:] - counts[:, :-1]
    return saturate(changes, limit)


def centre(samples: NDArray[np.int64]) -> NDArray[np.int32]:
    """Subtract each channel's rounded mean from a window, and saturate to 16 bits."""
    means = np.array([[total + WINDOW // 2 >> 9] for total in np.add.reduce(samples, axis=1).tolist()])
    return saturate((samples - means).astype(np.int32), MAX_STEP)


class Conditioner:
    """Holds the taps for one input rate. It has no other state, so chunking cannot change a result."""

    def __init__(self, sfreq: float, settings: SignalSettings) -> None:
        self._ratio = rate_ratio(sfreq)
        self._taps = resampling.design(self._ratio, settings.high_hz)
        self._high_pass = _zero_phase_high_pass if settings.zero_phase else _causal_high_pass
        self._n_outputs = WINDOW + (2 * _BOX if settings.zero_phase else LEAK + 2)
        self.n_inputs = samples_needed(self._n_outputs - 2, self._ratio) + self._taps.n_history + 1
        """Older input samples than this many have no effect on a window."""

    def __call__(self, changes: NDArray[np.int32], end: int) -> NDArray[np.int32]:
        """The (n_channels, 512) window that ends at analysis sample `end`, from its raw `differences`."""
        resampled = self._resample(changes, end)
        # Numpy is quicker with one long row. A high-pass forgets one channel before the next one's window.
        once = resampled.cumsum()
        twice = once.cumsum()
        return centre(self._high_pass(once, twice, twice.cumsum()).reshape(resampled.shape)[:, -WINDOW:])

    def _resample(self, changes: NDArray[np.int32], end: int) -> NDArray[np.int64]:
        taps, n_channels = self._taps, changes.shape[0]
        first, offset = divmod(end - self._n_outputs, taps.n_out)
        n_blocks = -(-end // taps.n_out) - first
        # Whole blocks reach past both ends of what the window needs; zeros there change nothing in it.
        padded = np.zeros((n_channels, taps.n_history + n_blocks * taps.n_in))
        stop = samples_needed(end, self._ratio) - (first * taps.n_in - taps.n_history)
        n_known = min(stop, changes.shape[1])
        padded[:, stop - n_known : stop] = changes[:, -n_known:]

        (strips, step), (row, item) = taps.strips, padded.strides
        shape = (n_blocks, len(strips), n_channels, strips.shape[1])
        inputs = np.ndarray(shape, np.float64, padded, strides=(taps.n_in * item, step * item, row, item))
        sums = (inputs @ strips).transpose(2, 0, 1, 3).reshape(n_channels, -1)
        outputs = sums[:, offset : offset + self._n_outputs].astype(np.int64)
        outputs += 1 << (resampling.TAP_BITS - 1)
        outputs >>= resampling.TAP_BITS
        return saturate(outputs, MAX_DIFFERENCE)


def _causal_high_pass(
    once: NDArray[np.int64], twice: NDArray[np.int64], thrice: NDArray[np.int64]
) -> NDArray[np.int64]:
    """Add the differences up again, weighting one of age k by T(LEAK - k) / T(LEAK), T(n) = n (n + 1) / 2.

    The weights are a quadratic in k, so three running sums give the result without a convolution.
    """
    total = (LEAK + 1) * (LEAK + 2) // 2 * once - (LEAK + 2) * twice + thrice
    total[LEAK + 2 :] -= thrice[: -LEAK - 2]
    return _to_steps(total, LEAK * (LEAK + 1) // 2)


def _zero_phase_high_pass(
    once: NDArray[np.int64], _: NDArray[np.int64], thrice: NDArray[np.int64]
) -> NDArray[np.int64]:
    """The signal less its triangular moving average, taken at the triangle's peak."""
    average = thrice[2 * _BOX :] - 2 * thrice[_BOX:-_BOX] + thrice[: -2 * _BOX]
    total = np.zeros_like(once)
    total[2 * _BOX :] = _BOX**2 * once[_BOX + 1 : 1 - _BOX] - average
    return _to_steps(total, _BOX**2)


def _to_steps(total: NDArray[np.int64], gain: int) -> NDArray[np.int64]:
    total += 2 * gain
    total //= 4 * gain
    return total
