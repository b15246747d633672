"""What is wrong with a channel, if anything."""

import micropython
from micropython import const

from stresswave_fw.generated import model
from stresswave_fw.signal.buffers import Work

GOOD = const(0)
BLINK = const(1)
MUSCLE = const(2)
MOVEMENT = const(3)
MAINS = const(4)
FLAT = const(5)
RAILED = const(6)
LEAD_OFF = const(7)
LOST = const(8)
WORDS = ("good", "blink", "muscle", "movement", "mains", "flat", "railed", "lead_off", "lost")

_BIAS = const(1 << 28)
_N_COUNTS = const(785)
_N_TIMES = const(500)
_N_STUCK = const(25)
_CLIPPED_SHARE = const(20)


@micropython.viper
def _longest_run(counts: ptr32, result: ptr32) -> int:
    """The length of the first longest run of one value. `result` gets it, then the lowest and highest."""
    before = counts[_N_COUNTS - _N_TIMES]
    low = before
    high = before
    longest = 0
    run = 0
    for i in range(_N_COUNTS - _N_TIMES, _N_COUNTS):
        value = counts[i]
        if value != before:
            run = 0
        run += 1
        before = value
        if run > longest:
            longest = run
            result[0] = value
        if value < low:
            low = value
        if value > high:
            high = value
    result[1] = low
    result[2] = high
    return longest


@micropython.viper
def _count_extremes(counts: ptr32, low: int, high: int) -> int:
    n = 0
    for i in range(_N_COUNTS - _N_TIMES, _N_COUNTS):
        value = counts[i]
        if value == low or value == high:
            n += 1
    return n


@micropython.viper
def roughness(samples: ptr16) -> int:
    """The largest sum of absolute second differences in a quarter of the window."""
    largest = 0
    total = 0
    for i in range(510):
        if i & 127 == 0:
            total = 0
        bend = samples[i] - 2 * samples[i + 1] + samples[i + 2]
        if bend < 0:
            bend = 0 - bend
        total += bend
        if total > largest:
            largest = total
    return largest


def stuck(counts: ptr32, n_still: int, work: Work) -> int:
    """RAILED, FLAT or GOOD, for an input that did not change at `n_still` of the window's samples."""
    if n_still < _N_STUCK // 2:
        return GOOD
    longest = _longest_run(counts, work.result)
    value, low, high = work.result[0], work.result[1], work.result[2]
    if longest >= _N_STUCK:
        return RAILED if abs(value - _BIAS) >= model.RAIL else FLAT
    clipped = high - low >= model.RAIL and _count_extremes(counts, low, high) * _CLIPPED_SHARE >= _N_TIMES
    return RAILED if clipped else GOOD


def mark_mains(verdicts: bytearray, amplitudes_uv: list[float]) -> None:
    """Hum that is very strong, or far stronger than on the other working electrodes."""
    working = [channel for channel, verdict in enumerate(verdicts) if verdict == GOOD]
    for channel in working:
        others = sorted(amplitudes_uv[other] for other in working if other != channel)
        limit = model.MAINS_UV
        if others:
            median = (others[len(others) // 2] + others[(len(others) - 1) // 2]) / 2
            limit = min(limit, max(model.MAINS_ALONE_UV, model.MAINS_ALONE_RATIO * median))
        if amplitudes_uv[channel] >= limit:
            verdicts[channel] = MAINS


def artefact(samples: ptr16, peak: int) -> int:
    """The verdict on a conditioned channel whose contact is good, before blinks are looked for."""
    if peak < model.MIN_PEAK:
        return FLAT
    if peak > max(model.MAX_BLINK, model.MAX_PEAK):
        return MOVEMENT
    return MUSCLE if roughness(samples) > model.MUSCLE else GOOD
