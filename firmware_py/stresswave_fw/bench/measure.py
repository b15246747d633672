"""Times standalone mode's work on simulated noise. If there is an ADS1299, it samples meanwhile."""

import gc
import random
import time

from micropython import const

from stresswave_fw.chip.ads1299 import Setup
from stresswave_fw.chip.front_end import FrontEnd
from stresswave_fw.decision.head import Head
from stresswave_fw.device.boards import BOARDS
from stresswave_fw.device.settings import Settings
from stresswave_fw.generated import model
from stresswave_fw.generated.build import BOARD
from stresswave_fw.signal.history import History
from stresswave_fw.signal.window import Window

_N_WINDOWS = const(5)
_N_TIMES = const(500)


def run() -> dict[str, object]:
    n_channels = len(model.SITES)
    front_end = FrontEnd(BOARDS[BOARD], n_channels)
    history = History(list(range(n_channels)), lambda: None)
    window, head = Window(n_channels), Head(with_baseline=True)
    levels, sample = [0] * n_channels, bytearray(3 * n_channels)
    sampler, has_chip = front_end.sampler, not front_end.fault
    if has_chip:
        front_end.start(Setup(Settings(), n_channels, 24))
    taking_us = conditioning_us = classifying_us = 0
    for number in range(_N_WINDOWS + 1):
        taken_us = 0
        for _ in range(_N_TIMES):
            _wander(levels, sample)
            began = time.ticks_us()
            history.add(sample, 0, 0)
            taken_us += time.ticks_diff(time.ticks_us(), began)
            if sampler.oldest() >= 0:
                sampler.release()
        began = time.ticks_us()
        window.make(history)
        if not number:
            head.begin_rest()
            head.add_rest(window)
            head.end_rest()
            continue
        taking_us += taken_us
        conditioning_us += time.ticks_diff(time.ticks_us(), began)
        began = time.ticks_us()
        head.score(window)
        classifying_us += time.ticks_diff(time.ticks_us(), began)
    front_end.stop()
    gc.collect()
    per_ms = 1000 * _N_WINDOWS
    return {
        "samples_ms": taking_us / per_ms,
        "conditioning_ms": conditioning_us / per_ms,
        "classifying_ms": classifying_us / per_ms,
        "heap_free_bytes": gc.mem_free(),
        "samples_missed": sampler.n_missed if has_chip else None,
    }


def _wander(levels: list[int], sample: bytearray) -> None:
    """A leaky random walk of about 8 µV on each channel."""
    for channel, level in enumerate(levels):
        levels[channel] = level = level - (level >> 4) + random.getrandbits(9) - 256
        for byte in range(3):
            sample[3 * channel + byte] = level >> 16 - 8 * byte & 0xFF
