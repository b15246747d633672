"""Lempel-Ziv complexity of a window split at its median."""

import micropython

from stresswave_fw.signal.buffers import Work
from stresswave_fw.signal.order import ranked
from stresswave_fw.signal.window import Window


@micropython.viper
def _split(samples: ptr16, level: int, symbols: ptr8) -> int:
    for i in range(512):
        symbols[i] = 1 if samples[i] > level else 0
    return 512


def phrase_count(samples: ptr16, work: Work) -> int:
    """The number of phrases when each is the shortest that has not begun anywhere earlier."""
    n = _split(samples, ranked(samples, 255), work.mask)
    symbols = bytes(work.mask)
    n_phrases = start = 0
    while start < n:
        stop, match = start + 1, 0
        while stop <= n and (match := symbols.find(symbols[start:stop], match, stop - 1)) >= 0:
            stop += 1
        n_phrases, start = n_phrases + 1, stop
    return n_phrases


def compute(window: Window) -> list[float]:
    return [phrase_count(row, window.work) * 9 / 512 for row in window.samples]
