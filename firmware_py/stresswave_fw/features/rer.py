"""Energy in the four classic bands, and their relative energy ratios."""

import math

from micropython import const

from stresswave_fw.features.scaling import normalise, sum_of_products
from stresswave_fw.features.spectrum import PARTS_PER_BIN, transform
from stresswave_fw.generated.model import DENSITY_PER_SUM
from stresswave_fw.signal.buffers import Work
from stresswave_fw.signal.window import Window

_TYPING = const(0)
if _TYPING:
    from collections.abc import Iterator

_EDGES = (2, 16, 32, 52, 120)  # In quarters of a hertz.


def band_sums(work: Work) -> list[int]:
    """The spectrum's sum of squares in each band, for the channel in `work.short`."""
    transform(work, range(_EDGES[0], _EDGES[-1]), work.second)
    at = [PARTS_PER_BIN * (edge - _EDGES[0]) for edge in _EDGES]
    return [sum_of_products(work.second, work.second, at[band], at[band + 1], work) for band in range(4)]


def compute(window: Window) -> "Iterator[float]":
    for channel in range(len(window.samples)):
        per_sum = DENSITY_PER_SUM / 4 * normalise(window, channel) ** 2
        energies = [max(total, 1) * per_sum for total in band_sums(window.work)]
        densities = [energies[band] / (_EDGES[band + 1] - _EDGES[band]) for band in range(4)]
        yield from energies
        for density in densities:
            yield abs(math.log10(density / sum(densities)))
