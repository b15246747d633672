"""The charge of one lithium cell, read through a divider of two equal resistors."""

import time

from machine import ADC, Pin
from micropython import const

_TYPING = const(0)
if _TYPING:
    from stresswave_fw.device.boards import Board


UNKNOWN = const(255)
LOW_PERCENT = const(10)

_EVERY_MS = const(5000)
_N_READS = const(8)
# A typical cell under light load, at 0, 10, ... 100 %.
_MILLIVOLTS = (3400, 3680, 3740, 3770, 3790, 3820, 3870, 3920, 3980, 4060, 4180)


def percent_of(millivolts: int) -> int:
    """UNKNOWN for a voltage that no working cell has: the divider is not fitted, or the cell is off."""
    if not 2700 <= millivolts <= 4500:
        return UNKNOWN
    for step in range(10):
        low, high = _MILLIVOLTS[step], _MILLIVOLTS[step + 1]
        if millivolts < high:
            return max(0, 10 * step + 10 * (millivolts - low) // (high - low))
    return 100


class Battery:
    def __init__(self, board: "Board") -> None:
        self._adc = ADC(Pin(board.pins["BATTERY"]))
        # An ESP32's converter is far from linear, and `read_uv` applies its factory calibration.
        self._calibrated = board.port == "esp32"
        if self._calibrated:
            self._adc.init(atten=ADC.ATTN_11DB)  # type: ignore[attr-defined, unused-ignore]
        self.percent = UNKNOWN
        self._read()

    def poll(self) -> None:
        if time.ticks_diff(time.ticks_ms(), self._read_at) >= _EVERY_MS:
            self._read()

    def _read(self) -> None:
        total = 0
        for _ in range(_N_READS):
            if self._calibrated:
                total += self._adc.read_uv() // 1000  # type: ignore[attr-defined, unused-ignore]
            else:
                total += self._adc.read_u16() * 3300 >> 16
        self.percent = percent_of(2 * total // _N_READS)
        self._read_at = time.ticks_ms()
