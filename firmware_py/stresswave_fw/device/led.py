"""The status LED. A pattern has 16 bits, each shown for an eighth of a second, lowest first."""

import time

from machine import Pin
from micropython import const

WAITING = const(0b0000_0000_0000_0001)
WORKING = const(0b1111_1111_1111_1111)
CALIBRATING = const(0b0000_0000_1111_1111)
LOW_BATTERY = const(0b0000_0000_0000_0101)
PROBLEM = const(0b0000_0000_0001_0101)
CHIP_FAULT = const(0b0101_0101_0101_0101)


class Led:
    def __init__(self, pin: int) -> None:
        self._pin = Pin(pin, Pin.OUT, value=1)

    def show(self, pattern: int) -> None:
        self._pin.value(pattern >> (time.ticks_diff(time.ticks_ms(), _ZERO) >> 7 & 15) & 1)


_ZERO = time.ticks_ms()
