"""Log power in seven bands, and the matrix logarithm of the channels' correlation in six."""

import math

from stresswave_fw.features.eigen import diagonalise
from stresswave_fw.features.scaling import normalise, sum_of_products
from stresswave_fw.features.spectrum import PARTS_PER_BIN, transform
from stresswave_fw.generated import model
from stresswave_fw.signal.buffers import words
from stresswave_fw.signal.window import Window

_BINS = range(4, 164, 4)
_parts = [words(PARTS_PER_BIN * len(_BINS)) for _ in model.SITES]


def cross_sum(window: Window, first: int, second: int, band_hz: tuple[int, int]) -> int:
    """The real cross-spectrum of two channels over a band, for the window that `compute` saw last."""
    start, stop = (PARTS_PER_BIN * (hz - 1) for hz in band_hz)
    return sum_of_products(_parts[first], _parts[second], start, stop, window.work)


def compute(window: Window) -> list[float]:
    values = []
    for channel, parts in enumerate(_parts):
        per_sum = model.DENSITY_PER_SUM * normalise(window, channel) ** 2
        transform(window.work, _BINS, parts)
        for band in model.POWER_BANDS_HZ:
            values.append(math.log(max(cross_sum(window, channel, channel, band), 1) * per_sum))
    for band in model.LINK_BANDS_HZ:
        values += _links(window, band)
    return values


def _links(window: Window, band: tuple[int, int]) -> list[float]:
    n = len(_parts)
    matrix = [[0.0] * n for _ in range(n)]
    amplitudes = []
    for i in range(n):
        energy = cross_sum(window, i, i, band)
        amplitudes.append(math.sqrt(max(energy, 1)))
        matrix[i][i] = 1.0 if energy else 0.0
        for j in range(i):
            matrix[i][j] = matrix[j][i] = cross_sum(window, i, j, band) / (amplitudes[i] * amplitudes[j])
    vectors = diagonalise(matrix)
    logs = [math.log(matrix[k][k] + model.RIDGE) for k in range(n)]
    return [
        sum(vectors[i][k] * logs[k] * vectors[j][k] for k in range(n))
        for i in range(n)
        for j in range(i + 1, n)
    ]
