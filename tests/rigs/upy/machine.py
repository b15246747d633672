"""Pins and SPI, wired to the chip model as hardware/wiring.md says, and the rest of `machine`."""

import world
from ads1299_model import Violation

PWRON_RESET = 1
_RP2 = world.options["port"] == "rp2"
_SIGNALS = {number: name for name, number in world.options["pins"].items()}


class Pin:
    IN, OUT, PULL_UP, IRQ_FALLING = 0, 1, 1, 4

    def __init__(self, number, mode=None, pull=None, value=None):
        self.name, self.mode = _SIGNALS[number], mode
        if value is not None:
            self.value(value)

    def value(self, level=None):
        if level is None:
            return world.chip.drdy if self.name == "DRDY" else None
        if self.mode != Pin.OUT:
            raise Violation("wrote to a pin that is not an output")
        if self.name == "LED":
            world.show(level)
        else:
            world.chip.set_pin(self.name, level, world.now)
        return None

    def irq(self, handler, trigger=IRQ_FALLING, **options):
        if options and not _RP2:
            raise TypeError("an ESP32 has no hard interrupts")
        if self.name != "DRDY" or trigger != Pin.IRQ_FALLING:
            raise Violation("the interrupt is not on DRDY falling")
        world.handler, world.handler_pin, world.hard = handler, self, options.get("hard", False)


class SPI:
    def __init__(self, _, *, baudrate, polarity, phase, sck, mosi, miso):
        if (polarity, phase, sck.name, mosi.name, miso.name) != (
            0,
            1,
            "SCLK",
            "DIN",
            "DOUT",
        ) or baudrate > 4e6:
            raise Violation("the wrong SPI mode, speed or pins")
        self._ignored = bytearray(1)
        self._byte_us = 8_000_000 // baudrate

    def write(self, sent):
        self.write_readinto(sent, self._ignored)

    def readinto(self, received, filler):
        if filler:
            raise Violation("DIN was not low while data was read")
        self.write_readinto(None, received)

    def write_readinto(self, sent, received):
        duration_us = self._byte_us * len(received)
        world.chip.exchange(sent, received, world.now, duration_us)
        world.now += duration_us


class ADC:
    ATTN_11DB = 3

    def __init__(self, pin):
        self._millivolts = world.options["battery_mv"] // 2 if pin.name == "BATTERY" else 0
        self._range_mv = 3300 if _RP2 else 950

    def init(self, *, atten):
        self._range_mv = 3100 if atten == ADC.ATTN_11DB else 950

    def read_u16(self):
        return -(-min(self._millivolts, self._range_mv) * 65536 // self._range_mv)

    def read_uv(self):
        if _RP2:
            raise AttributeError("read_uv")
        return 1000 * min(self._millivolts, self._range_mv)


class WDT:
    def __init__(self, *, timeout):
        if _RP2 and timeout > 8388:
            raise ValueError("timeout exceeds 8388")
        world.watchdog_us, world.fed_at = 1000 * timeout, world.now

    def feed(self):
        world.fed_at = world.now


class Timer:
    def __init__(self, number):
        if (number == -1) != _RP2:
            raise ValueError("no such timer")

    def init(self, *, period, callback):
        assert period == 1000
        world.tickers.append(callback)


def unique_id():
    return b"\xe6\x61\x41\x04\x03\x2a\x1b\x2c"


def reset_cause():
    return PWRON_RESET if world.options["power_on"] else 3


def reset():
    world.leave("reset")
