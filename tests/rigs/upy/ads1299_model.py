"""An ADS1299 at the level of pins and registers. It runs under MicroPython, and converts without allocating.

It raises Violation where a real chip would silently misbehave. Times are in microseconds.
"""

from array import array

RESET_VALUES = b"\x3e\x96\xc0\x60\x00" + b"\x61" * 8 + bytes(7) + b"\x0f" + bytes(3)
# Address -> (mask, value) of the bits that the datasheet fixes.
FIXED = {1: (0x98, 0x90), 2: (0xE8, 0xC0), 3: (0x60, 0x60), 4: (0x10, 0), 0x15: (0xDF, 0), 0x17: (0xF5, 0)}
READ_ONLY = (0x00, 0x12, 0x13)
GAINS = (1, 2, 4, 6, 8, 12, 24)
TEST_COUNTS = 83_886
POWER_UP_US = 1_000_000
REFERENCE_US = 150_000


class Violation(BaseException):
    """Not an Exception, so that the firmware cannot swallow it."""


class Chip:
    """`electrodes(counts)` fills in the next sample at gain 24, and returns False when there is none.

    `wiring` is where the reference electrode is. `loose` has a bit for each electrode that is off.
    """

    def __init__(self, now, electrodes, *, wiring="srb1", n_inputs=8, period_us=4000):
        self.electrodes = electrodes
        self.wiring = wiring
        self.n_inputs = n_inputs
        self.period_us = period_us
        self.loose = self.dead_inputs = self.n_corrupt = self.n_played = self.n_resets = 0
        self.absent = self.deaf = self.stalled = False
        self.pins = {"CS": 1, "RESET": 1, "PWDN": 0, "START": 0}
        self.counts = array("i", range(8))
        self.frame = bytearray(3 + 3 * n_inputs)
        self.latched = bytearray(len(self.frame))
        self.powered_at = self.reset_low_at = self.clocked_at = self.n_converted = 0
        self.needs_reset = True
        self.reset(now)

    def reset(self, now):
        self.registers = bytearray(RESET_VALUES)
        self.registers[0] = 0x3C + (self.n_inputs - 4) // 2
        self.continuous, self.stalled, self.asked = True, False, False
        self.next_at = self.reference_at = None
        self.busy_until = now + 9
        self.command = []
        self.drdy = 1

    def set_pin(self, name, value, now):
        before, self.pins[name] = self.pins[name], value
        if name == "PWDN" and value > before:
            self.powered_at, self.needs_reset = now, True
        elif name == "RESET" and value < before:
            self.check(self.pins["PWDN"] and now - self.powered_at >= POWER_UP_US, "reset before power is up")
            self.reset_low_at = now
        elif name == "RESET" and value > before:
            self.check(now - self.reset_low_at >= 1, "the reset pulse is under 2 clocks")
            self.needs_reset = False
            self.n_resets += 1
            self.reset(now)
        elif name == "CS" and value > before:
            self.check(now - self.clocked_at >= 2, "CS rose within 4 clocks of the last bit")
            self.check(not self.command, "CS rose in the middle of a command")
            self.asked = False

    def exchange(self, sent, received, now, duration_us):
        """One SPI transfer. `sent` is None for zeros."""
        self.check(not self.pins["CS"], "SPI clocked with CS high")
        self.check(not self.needs_reset, "SPI before the reset that follows power-up")
        self.check(now >= self.busy_until, "a command came too soon after a reset or SDATAC")
        self.clocked_at = now + duration_us
        self.drdy = 1
        if sent is None:
            self.shift_out(received, now, duration_us)
            return
        for i in range(len(sent)):
            answer = self.take(sent[i], self.clocked_at)
            received[i] = 0 if self.absent else answer

    def convert_until(self, now):
        """The chip does not wait for an interrupt that is under way. Its clocks raise DRDY again."""
        while self.next_at is not None and self.next_at <= now:
            self.convert()
            self.drdy = 1

    def shift_out(self, received, now, duration_us):
        """In RDATAC, a conversion reloads the output register under the read. After RDATA it does not."""
        self.check(self.continuous or self.asked, "data read with neither RDATAC nor RDATA")
        self.check(len(received) == len(self.frame), "a frame of the wrong length was read")
        self.convert_until(now)
        received[:] = self.frame if self.continuous else self.latched
        if self.next_at is not None and self.next_at < now + duration_us:
            n_old = (self.next_at - now) * len(received) // duration_us
            self.convert_until(now + duration_us)
            for i in range(n_old, len(received) if self.continuous else 0):
                received[i] = self.frame[i - n_old]

    def take(self, byte, now):
        command = self.command
        if not command and byte < 0x20:
            self.obey(byte, now)
            return 0
        self.check(not self.continuous, "register access in RDATAC")
        command.append(byte)
        if len(command) < 3:
            return 0
        address = (command[0] & 0x1F) + len(command) - 3
        self.check(command[0] < 0x60 and address < len(self.registers), "no such command or register")
        if command[0] & 0x40:
            self.write(address, byte, now)
        if len(command) == command[1] + 3:
            self.command = []
        return self.registers[address]

    def obey(self, opcode, now):
        if opcode == 0x11:
            self.continuous, self.busy_until = False, now + 2
        elif opcode == 0x10:
            self.continuous = True
        elif opcode == 0x12:
            self.convert_until(now)
            self.latched[:] = self.frame
            self.asked = True
        elif opcode == 0x08:
            self.check(not self.pins["START"], "the START command with the START pin high")
            settled = self.reference_at is not None and now - self.reference_at >= REFERENCE_US
            self.check(settled, "START before the reference has settled")
            self.check(self.registers[1] & 7 == 6, "this model converts only at 250 Hz")
            self.next_at = now + 4 * self.period_us
        elif opcode == 0x0A:
            self.next_at = None
        elif opcode == 0x06:
            self.reset(now)
        else:
            self.check(False, "an opcode that this model lacks")

    def write(self, address, value, now):
        mask, fixed = FIXED.get(address, (0, 0))
        self.check(address not in READ_ONLY and value & mask == fixed, "a fixed bit was written")
        self.check(not (address == 4 and value & 0x08), "microamps of lead-off current")
        self.check(not (5 <= address <= 12 and value >> 4 & 7 == 7), "no such gain")
        if self.deaf:
            return
        if address == 3 and (value ^ self.registers[3]) & 0x80:
            self.reference_at = now if value & 0x80 else None
        self.registers[address] = value

    def measures_electrodes(self):
        return self.next_at is not None and self.registers[5] & 7 == 0

    def is_charging(self):
        """Lead-off current that the bias electrode does not take back drives the wearer to a supply rail."""
        return self.registers[0x0F] != self.registers[0x10] and not self.registers[3] & 4

    def convert(self):
        """The conversion that is due at `next_at`. Returns whether DRDY fell."""
        self.next_at += self.period_us
        self.n_converted += 1
        if self.measures_electrodes():
            if not self.electrodes(self.counts):
                return False
            self.n_played += 1
        if self.stalled or self.absent:
            return False
        registers, frame = self.registers, self.frame
        loose = (0xFF if self.is_charging() else self.loose) if registers[0x17] & 2 else 0
        positive = loose & registers[0x0F] if self.wiring == "srb1" else 0
        negative = loose & registers[0x10] if self.wiring == "srb2" else 0
        frame[0] = 0xC0 | positive >> 4
        frame[1] = (positive << 4 | negative >> 4) & 0xFF
        frame[2] = negative << 4 & 0xFF
        if self.n_corrupt:
            self.n_corrupt -= 1
            frame[0] = 0xFF
        for row in range(self.n_inputs):
            value = self.measure(row, registers[5 + row]) * GAINS[registers[5 + row] >> 4 & 7] // 24
            value = min(max(value, -0x800000), 0x7FFFFF)
            frame[3 + 3 * row] = value >> 16 & 0xFF
            frame[4 + 3 * row] = value >> 8 & 0xFF
            frame[5 + 3 * row] = value & 0xFF
        self.drdy = 0
        return True

    def measure(self, row, setting):
        if setting & 0x80 or self.dead_inputs >> row & 1:
            return 0
        source, config2 = setting & 7, self.registers[2]
        if source == 0 and self.is_charging():
            return 0x7FFFFF
        if source == 0:
            srb1, srb2 = self.registers[0x15] & 0x20, setting & 8
            if self.wiring == "srb1":
                return self.counts[row] if srb1 and not srb2 else 0x7FFFFF
            return -self.counts[row] if srb2 and not srb1 else 0x7FFFFF
        if source == 5 and config2 & 0x10:
            low = config2 & 3 != 3 and self.n_converted >> 7 - (config2 & 1) & 1
            return (-TEST_COUNTS if low else TEST_COUNTS) << (config2 >> 2 & 1)
        return self.n_converted * 17 % 45 - 22  # A microvolt of noise.

    def check(self, condition, complaint):
        if not condition:
            raise Violation(complaint)
