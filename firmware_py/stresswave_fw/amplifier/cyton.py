"""The OpenBCI Cyton's serial protocol, so that software written for that board can read this one."""

from micropython import const

from stresswave_fw.amplifier.usb import Usb
from stresswave_fw.chip import ads1299
from stresswave_fw.chip.sampler import DATA, copy
from stresswave_fw.device.device import Device
from stresswave_fw.device.settings import GAINS, MAX_INPUTS

_OFF_KEYS = "12345678"
_ON_KEYS = "!@#$%^&*"
_TEST_SIGNALS = {
    "-": 0,
    "=": ads1299.TEST_FAST,
    "[": ads1299.TEST_DOUBLE,
    "]": ads1299.TEST_DOUBLE | ads1299.TEST_FAST,
    "p": ads1299.TEST_DOUBLE | ads1299.TEST_DC,
}
_REPLIES = {
    "D": "060110",
    "V": "v3.1.2",
    "C": "no daisy to attach!8",
    "~~": "Success: Sample rate is 250Hz",
    "~6": "Success: Sample rate is 250Hz",
    "/0": "Success: default",
    "//": "Success: default",
    ">": "Time stamp OFF",
}
# Sources 6 and 7 would route the bias drive to a measuring electrode.
_MAX_SOURCE = const(5)
_PACKETS_AT_ONCE = const(16)


class Cyton:
    """Packets carry zeros where a Cyton has its accelerometer."""

    def __init__(self, device: Device, usb: Usb) -> None:
        self.streaming = False
        self._device = device
        self._usb = usb
        self._setup = self._defaults()
        self._packet = bytearray(b"\xa0" + bytes(31) + b"\xc0")

    def obey(self, command: str) -> None:
        """As on a Cyton, a setting restarts a running stream, and is answered only while there is none."""
        if command in "bv":
            self.streaming = command == "b"
        if command == "b":
            self._start()
        elif command == "v":
            self._device.front_end.stop()
            self._setup = self._defaults()
            self.reply(self._banner())
        elif (answer := self._change(command)) is None:
            self.reply(self._ask(command))
        elif self.streaming:
            self._start()
        else:
            self.reply(answer)

    def reply(self, text: str) -> None:
        if text and not self.streaming:
            self._usb.send(text.encode() + b"$$$")

    def pump(self) -> None:
        sampler, packet = self._device.front_end.sampler, self._packet
        for _ in range(_PACKETS_AT_ONCE):
            at = sampler.oldest()
            if at < 0:
                return
            packet[1] = sampler.ring[at + 1]
            copy(sampler.ring, at + DATA, packet, 2, 3 * MAX_INPUTS)
            sampler.release()
            self._usb.send(packet)

    def _start(self) -> None:
        self._setup.on &= (1 << self._device.front_end.chip.n_inputs) - 1
        self._device.front_end.start(self._setup)

    def _defaults(self) -> ads1299.Setup:
        """Clients assume eight inputs at gain 24. Only the wired ones steer the bias."""
        settings = self._device.settings
        setup = ads1299.Setup(settings, len(settings.channels), 24)
        setup.on, setup.lead_off = 0xFF, 0
        return setup

    def _banner(self) -> str:
        front_end = self._device.front_end
        if front_end.fault:
            return "Failure: " + front_end.fault
        chip = f"On Board ADS1299 Device ID: 0x{front_end.chip.id:02X}"
        return f"OpenBCI V3 8-16 channel\n{chip}\nStresswave {self._device.name}\nFirmware: v3.1.2\n"

    def _ask(self, command: str) -> str:
        if command in _REPLIES:
            return _REPLIES[command]
        if command == "?" and not self.streaming:
            self._device.front_end.stop()
            values = self._device.front_end.chip.registers()
            return "".join(f"0x{address:02X}, 0x{value:02X}\n" for address, value in enumerate(values))
        if command[0] in "xz":
            return "Failure: invalid channel settings"
        return "Failure: not supported by this board" if command[0] in "~/<" else ""

    def _change(self, command: str) -> str | None:
        """Apply a setting and return its answer. None if `command` is not a valid one."""
        setup = self._setup
        if command == "d":
            self._setup = self._defaults()
            return "updating channel settings to default"
        if command in _TEST_SIGNALS or command == "0":
            setup.sources = [ads1299.SHORTED if command == "0" else ads1299.TEST_SIGNAL] * MAX_INPUTS
            setup.test_signal = _TEST_SIGNALS.get(command, 0)
            return "Success: Configured internal test signal."
        if command in _OFF_KEYS + _ON_KEYS:
            setup.on = _with_bit(setup.on, (_OFF_KEYS + _ON_KEYS).find(command) % 8, command in _ON_KEYS)
            return ""
        if command[0] not in "xz" or command[-1] != command[0].upper() or not command[1:-1].isdigit():
            return None
        number, *fields = [int(digit) for digit in command[1:-1]]
        row = number - 1
        if not 0 <= row < MAX_INPUTS:
            return None
        if command[0] == "z":
            setup.driven = _with_bit(setup.driven, row, any(fields))
            return f"Success: Lead off set for {number}"
        # The last two fields choose the reference, which here is fixed by the wiring.
        off, gain, source, bias = fields[:4]
        if gain >= len(GAINS) or source > _MAX_SOURCE:
            return None
        setup.on = _with_bit(setup.on, row, not off)
        setup.bias = _with_bit(setup.bias, row, bias > 0 and self._device.settings.bias)
        setup.gains[row], setup.sources[row] = GAINS[gain], source
        return f"Success: Channel set for {number}"


def _with_bit(mask: int, bit: int, value: bool) -> int:
    return mask & ~(1 << bit) | value << bit
