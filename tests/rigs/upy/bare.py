"""Starts the firmware on the least that will pass for a board, so that the heap is nearly all the firmware's.

One object stands in for `machine`, `network`, `ntptime` and all that they make. It checks nothing.
Each sleep of the main loop plays the next frame of frames.bin, and the last one reports on the heap.
"""

import gc
import sys

import utime

_frames = open("frames.bin", "rb")  # noqa: SIM115 (it stays open)
_registers = bytearray(b"\x3e" + bytes(23))


class Anything:
    handler = None
    IN = OUT = PULL_UP = IRQ_FALLING = STA_IF = 0
    now = 0

    def __getattr__(self, name):
        return getattr(utime, name, self)

    def __call__(self, *_, **options):
        return self

    def value(self, *_):
        return 0

    read_u16 = feed = value

    def irq(self, handler, *_, **options):
        self.handler = handler

    def write_readinto(self, data, _):
        if data[0] & 0x40:
            _registers[data[0] & 0x1F] = data[2]
        data[-1] = _registers[data[0] & 0x1F]

    def readinto(self, frame, _):
        frame[0] = 0xC0
        if _registers[5] == 0x60 and not _frames.readinto(frame):
            gc.collect()
            print('{"heap_used":', gc.mem_alloc(), "}")
            _frames.seek(0)

    def ticks_us(self):
        return self.now

    def sleep_ms(self, _):
        self.now += 4000
        if self.handler:
            self.handler(self)
        utime.sleep_us(50)


sys.modules["machine"] = sys.modules["network"] = sys.modules["ntptime"] = sys.modules["time"] = Anything()
