"""Log power in seven bands, and the matrix logarithm of the channels' correlation in six."""

import math

from micropython import const

from stresswave_fw.features.eigen import diagonalise, identity
from stresswave_fw.features.scaling import normalise, sum_of_products
from stresswave_fw.features.spectrum import PARTS_PER_BIN, transform
from stresswave_fw.generated import model
from stresswave_fw.signal.window import Window

_TYPING = const(0)
if _TYPING:
    from collections.abc import Iterator

_BINS = range(4, 164, 4)
_N_PARTS = PARTS_PER_BIN * len(_BINS)


def cross_sum(window: Window, first: int, second: int, band_hz: tuple[int, int]) -> int:
    """The real cross-spectrum of two channels over a band, for the window that `compute` saw last."""
    start, stop = (PARTS_PER_BIN * (hz - 1) for hz in band_hz)
    return sum_of_products(_parts(window, first), _parts(window, second), start, stop, window.work)


def compute(window: Window) -> "Iterator[float]":
    for channel in range(len(window.samples)):
        per_sum = model.DENSITY_PER_SUM * normalise(window, channel) ** 2
        transform(window.work, _BINS, _parts(window, channel))
        for band in model.POWER_BANDS_HZ:
            yield math.log(max(cross_sum(window, channel, channel, band), 1) * per_sum)
    for band in model.LINK_BANDS_HZ:
        yield from _links(window, band)


def _parts(window: Window, channel: int) -> ptr32:
    """Five channels' spectra fit the scratch space, behind the 256 words that `transform` uses."""
    return window.work.stretch(256 + channel * _N_PARTS, _N_PARTS)


def _links(window: Window, band: tuple[int, int]) -> "Iterator[float]":
    n = len(window.samples)
    matrix = identity(n)
    amplitudes = []
    for i in range(n):
        energy = cross_sum(window, i, i, band)
        amplitudes.append(math.sqrt(max(energy, 1)))
        matrix[i][i] = 1.0 if energy else 0.0
        for j in range(i):
            matrix[i][j] = matrix[j][i] = cross_sum(window, i, j, band) / (amplitudes[i] * amplitudes[j])
    vectors = diagonalise(matrix)
    logs = [math.log(matrix[k][k] + model.RIDGE) for k in range(n)]
    for i in range(n):
        for j in range(i + 1, n):
            yield sum(vectors[i][k] * logs[k] * vectors[j][k] for k in range(n))
