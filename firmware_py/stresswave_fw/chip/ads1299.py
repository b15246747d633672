"""Commands and registers of the TI ADS1299, at 250 samples a second (datasheet SBAS499)."""

import time

from machine import SPI, Pin
from micropython import const

from stresswave_fw.device.settings import GAINS, MAX_INPUTS, Settings

_TYPING = const(0)
if _TYPING:
    from stresswave_fw.device.boards import Board

ELECTRODE = const(0)
SHORTED = const(1)
TEST_SIGNAL = const(5)

TEST_DOUBLE = const(4)
TEST_FAST = const(1)
TEST_DC = const(3)

_START = const(0x08)
_STOP = const(0x0A)
_SDATAC = const(0x11)
_RDATA = b"\x12"
_RREG = const(0x20)
_WREG = const(0x40)

_ID = const(0x00)
_CONFIG1 = const(0x01)
_CONFIG2 = const(0x02)
_CONFIG3 = const(0x03)
_LOFF = const(0x04)
_CH1SET = const(0x05)
_BIAS_SENSP = const(0x0D)
_LOFF_SENSP = const(0x0F)
_MISC1 = const(0x15)
_CONFIG4 = const(0x17)
_N_REGISTERS = const(0x18)

# At 2 MHz a byte outlasts the 4 clocks that the chip takes to decode it, and jumper wires are no trouble.
_BAUD = const(2_000_000)
_POWER_UP_MS = const(1000)  # VCAP1 takes far longer to charge than the 128 ms power-on reset.
_REFERENCE_MS = const(150)


class ChipError(Exception):
    """The ADS1299 does not answer as it should. The message says what to check."""


class Setup:
    """What each input measures. In a mask, bit 0 is input 1.

    Lead-off current is always 6 nA, the smallest: direct for detection, or at 31.2 Hz on the inputs in
    `driven`, for measuring impedance.
    """

    def __init__(self, settings: Settings, n_inputs: int, gain: int) -> None:
        self.srb2 = settings.reference == "srb2"
        self.on = (1 << n_inputs) - 1
        self.bias = self.on if settings.bias else 0
        self.lead_off = self.on if settings.lead_off else 0
        self.driven = 0
        self.gains = [gain] * MAX_INPUTS
        self.sources = [ELECTRODE] * MAX_INPUTS
        self.test_signal = 0


class ADS1299:
    def __init__(self, board: "Board") -> None:
        pins = board.pins
        self._pwdn = Pin(pins["PWDN"], Pin.OUT, value=1)
        self._reset = Pin(pins["RESET"], Pin.OUT, value=1)
        self._start = Pin(pins["START"], Pin.OUT, value=0)
        self._cs = Pin(pins["CS"], Pin.OUT, value=1)
        self.drdy = Pin(pins["DRDY"], Pin.IN, Pin.PULL_UP)
        sck, mosi, miso = Pin(pins["SCLK"]), Pin(pins["DIN"]), Pin(pins["DOUT"])
        self._spi = SPI(board.spi, baudrate=_BAUD, polarity=0, phase=1, sck=sck, mosi=mosi, miso=miso)
        self.id = 0
        self.n_inputs = MAX_INPUTS
        time.sleep_ms(_POWER_UP_MS)

    def reset(self) -> None:
        """From any state to idle, with the reference settled."""
        self._reset.value(0)
        time.sleep_us(10)
        self._reset.value(1)
        time.sleep_us(20)
        self._send(_SDATAC)
        self.id = self._read(_ID)
        if not 0x1C <= self.id & 0x1F <= 0x1E:
            raise ChipError(f"No ADS1299 answers (ID 0x{self.id:02X}). Check its power and the SPI wires.")
        self.n_inputs = 4 + 2 * (self.id & 3)
        self._write(_CONFIG3, 0xE0)
        time.sleep_ms(_REFERENCE_MS)

    def configure(self, setup: Setup) -> None:
        """Write every register that matters, and read each back. The chip must be idle."""
        if setup.on >> self.n_inputs:
            raise ChipError(f"This ADS1299 has only {self.n_inputs} inputs. Name fewer channels.")
        testing = TEST_SIGNAL in setup.sources
        self._write(_CONFIG1, 0x96)
        self._write(_CONFIG2, 0xD0 | setup.test_signal if testing else 0xC0)
        self._write(_CONFIG3, 0xEC if setup.bias else 0xE0)
        self._write(_LOFF, 0x02 if setup.driven else 0x00)
        for row in range(self.n_inputs):
            used = GAINS.index(setup.gains[row]) << 4 | setup.srb2 << 3 | setup.sources[row]
            self._write(_CH1SET + row, used if setup.on >> row & 1 else 0x80 | SHORTED)
        # Only the bias electrode takes lead-off current back. Without it, the wearer would charge to a rail.
        currents = (setup.driven or setup.lead_off) if setup.bias else 0
        # The electrodes are on the P inputs with SRB1, and on the N inputs with SRB2.
        for side in (0, 1):
            wired = setup.on if side == setup.srb2 else 0
            self._write(_BIAS_SENSP + side, setup.bias & wired)
            self._write(_LOFF_SENSP + side, currents & wired)
        self._write(_MISC1, 0x00 if setup.srb2 else 0x20)
        self._write(_CONFIG4, 0x02 if setup.lead_off else 0x00)

    def start(self) -> None:
        self._send(_START)

    def stop(self) -> None:
        self._send(_STOP)

    def registers(self) -> list[int]:
        return [self._read(address) for address in range(_N_REGISTERS)]

    def read_frame(self, frame: bytearray) -> None:
        """Clock out one conversion. This runs in the interrupt, and allocates nothing.

        A read by command may overlap the next conversion. In continuous mode, that would corrupt it.
        """
        self._cs.value(0)
        self._spi.write(_RDATA)
        self._spi.readinto(frame, 0)
        time.sleep_us(2)
        self._cs.value(1)

    def _write(self, address: int, value: int) -> None:
        self._send(_WREG | address, 0, value)
        found = self._read(address)
        if address == _CONFIG3:
            found &= 0xFE  # Its lowest bit is a status.
        if found != value:
            raise ChipError(
                f"ADS1299 register 0x{address:02X} reads 0x{found:02X}, not 0x{value:02X}. "
                "Check the DIN wire and the ground."
            )

    def _read(self, address: int) -> int:
        return self._send(_RREG | address, 0, 0)

    def _send(self, *command: int) -> int:
        data = bytearray(command)
        self._cs.value(0)
        self._spi.write_readinto(data, data)
        time.sleep_us(2)
        self._cs.value(1)
        time.sleep_us(2)
        return data[-1]
