"""The simulated clock, with a real board's 30-bit tick counters."""

import utime
import world

gmtime = utime.gmtime
time_ns = utime.time_ns
_READING_US = world.options["us_per_reading"]


def ticks_us():
    world.now += _READING_US
    return world.now & 0x3FFFFFFF


def ticks_ms():
    return world.now // 1000 & 0x3FFFFFFF


def ticks_add(ticks, delta):
    assert -0x20000000 < delta < 0x20000000
    return (ticks + delta) & 0x3FFFFFFF


def ticks_diff(later, earlier):
    return ((later - earlier + 0x20000000) & 0x3FFFFFFF) - 0x20000000


def sleep_us(us):
    world.wait(us)


def sleep_ms(ms):
    world.wait(1000 * ms)
