"""Relative energy ratios of the four classic bands, from the spectrum at whole frequencies."""

import math

from micropython import const

from stresswave_fw.features.scaling import normalise, sum_of_products
from stresswave_fw.features.spectrum import PARTS_PER_BIN, transform
from stresswave_fw.signal.window import Window

_TYPING = const(0)
if _TYPING:
    from collections.abc import Iterator


def compute(window: Window) -> "Iterator[float]":
    work = window.work
    for channel in range(len(window.samples)):
        normalise(window, channel)
        transform(work, range(4, 120, 4), work.second)
        densities = []
        for start, stop in ((0, 3), (3, 7), (7, 12), (12, 29)):
            total = sum_of_products(
                work.second, work.second, PARTS_PER_BIN * start, PARTS_PER_BIN * stop, work
            )
            densities.append(max(total, 1) / (stop - start))
        for density in densities:
            yield abs(math.log10(density / sum(densities)))
