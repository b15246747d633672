"""Petrosian's fractal dimension."""

import math

import micropython

from stresswave_fw.signal.window import Window


@micropython.viper
def sign_changes(samples: ptr16) -> int:
    """How often the first difference changes sign. Zero counts as rising."""
    n = 0
    for i in range(510):
        if ((samples[i + 1] - samples[i]) >> 16) != ((samples[i + 2] - samples[i + 1]) >> 16):
            n += 1
    return n


def compute(window: Window) -> list[float]:
    log_n = math.log(512)
    return [log_n / (log_n + math.log(512 / (512 + 0.4 * sign_changes(row)))) for row in window.samples]
