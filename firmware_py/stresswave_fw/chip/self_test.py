"""Checks each input on the chip's own test signal, and its noise when shorted. No electrode is involved."""

import time

from micropython import const

from stresswave_fw.chip import ads1299
from stresswave_fw.chip.front_end import FrontEnd
from stresswave_fw.chip.sampler import DATA
from stresswave_fw.device.settings import MAX_INPUTS, Settings

SWING_UV = const(3750)
MAX_NOISE_UV = const(10)

_UV_PER_COUNT = 0.02235174
_N_SAMPLES = const(140)  # A little over one cycle of the fast test signal.
_N_SETTLING = const(8)


def measure(front_end: FrontEnd, settings: Settings, n_inputs: int) -> list[tuple[float, float]]:
    """For each input, the test signal's swing and the noise, peak to peak in µV. Raises ChipError."""
    swings = _spans_uv(front_end, settings, n_inputs, ads1299.TEST_SIGNAL)
    noises = _spans_uv(front_end, settings, n_inputs, ads1299.SHORTED)
    return [(swings[row], noises[row]) for row in range(n_inputs)]


def verdict(results: list[tuple[float, float]]) -> str:
    """What is wrong with the first input that fails, or ""."""
    for row, (swing, noise) in enumerate(results):
        if abs(swing - SWING_UV) > SWING_UV / 10:
            return (
                f"Input {row + 1} shows the {SWING_UV} uV test signal as {swing:.0f}. Check the 5 V supply."
            )
        if noise > MAX_NOISE_UV:
            return f"Input {row + 1} has {noise:.0f} uV of noise when shorted. Check the supply and ground."
    return ""


def _spans_uv(front_end: FrontEnd, settings: Settings, n_inputs: int, source: int) -> list[float]:
    setup = ads1299.Setup(settings, n_inputs, 24)
    setup.sources = [source] * MAX_INPUTS
    setup.test_signal = ads1299.TEST_FAST
    setup.bias = setup.lead_off = 0
    sampler, lows, highs = front_end.sampler, [1 << 24] * n_inputs, [0] * n_inputs
    front_end.start(setup)
    try:
        for n in range(_N_SETTLING + _N_SAMPLES):
            at = _next_slot(front_end) + DATA
            for row in range(n_inputs if n >= _N_SETTLING else 0):
                # Flipping the sign bit keeps the order of the values, and their differences.
                value = int.from_bytes(sampler.ring[at + 3 * row : at + 3 * row + 3], "big") ^ 0x800000
                lows[row], highs[row] = min(lows[row], value), max(highs[row], value)
            sampler.release()
    finally:
        front_end.stop()
    return [(highs[row] - lows[row]) * _UV_PER_COUNT for row in range(n_inputs)]


def _next_slot(front_end: FrontEnd) -> int:
    while (at := front_end.sampler.oldest()) < 0:
        front_end.poll()
        if front_end.fault:
            raise ads1299.ChipError(front_end.fault)
        time.sleep_ms(2)
    return at
