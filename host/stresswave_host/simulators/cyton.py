"""An OpenBCI Cyton with firmware 3, with or without a Daisy, as seen through its dongle."""

import numpy as np

from stresswave.choices import GAINS
from stresswave.sources.cyton.decoder import FOOTER, HEADER, PACKET_BYTES, uv_per_count
from stresswave.sources.cyton.driver import (
    CHANNEL_KEYS,
    DRIVE_AMPS,
    DRIVE_HZ,
    OFF_KEYS,
    PACKET_RATE,
    SERIES_OHMS,
)
from stresswave_host.simulators.dongle import Dongle
from stresswave_host.simulators.firmware import Samples

_ON_KEYS = "!@#$%^&*QWERTYUI"
_LENGTHS = {"x": 9, "z": 5, "~": 2, "\xf0": 2}
_NO_BOARD = "Failure: Communications timeout - Device failed to poll Host$$$"
_FIXED_REPLIES = {
    "D": "060110$$$",
    "V": "v3.1.5$$$",
    "?": "Board ADS Registers\nADS_ID, 00, 3E\n$$$",
    "~~": "Success: Sample rate is 250Hz$$$",
    "~6": "Success: Sample rate is 250Hz$$$",
}


class Cyton:
    """With `switched_on` false only the dongle answers. `impedance_ohms` holds each input's electrode.

    With `synthetic`, the banner has an extra line, by which a reader knows to label the signal as simulated.
    """

    sfreq = PACKET_RATE

    def __init__(self, *, daisy: bool = False, synthetic: bool = False) -> None:
        self.switched_on = True
        self.dongle = Dongle()
        self.impedance_ohms = np.linspace(5_000.0, 20_000.0, 16)
        self._has_daisy, self._synthetic = daisy, synthetic
        self._command = ""
        self._n_sent = 0
        self._previous: Samples = np.zeros((16, 1))
        self._reset()

    @property
    def streaming(self) -> bool:
        return self._streaming and self.switched_on

    def receive(self, data: bytes) -> bytes:
        return self.dongle.forward(data, self._take, streaming=self.streaming)

    def encode(self, samples_uv: Samples) -> list[bytes]:
        numbers = self._n_sent + np.arange(samples_uv.shape[1])
        self._n_sent += len(numbers)
        inputs_uv = np.zeros((16, len(numbers)))
        inputs_uv[: len(samples_uv)] = samples_uv
        if self._driven.any():
            drive_uv = self._driven * (self.impedance_ohms + SERIES_OHMS) * DRIVE_AMPS * 1e6
            inputs_uv += np.outer(drive_uv, np.sin(2 * np.pi * DRIVE_HZ / PACKET_RATE * numbers))
        counts = np.clip(inputs_uv / self._uv_per_count[:, None], -(2**23), 2**23 - 1) * self._on[:, None]
        if self._daisy:
            means = (counts + np.hstack([self._previous, counts[:, :-1]])) / 2
            self._previous = counts[:, -1:]
            counts = np.where(numbers % 2, means[:8], means[8:])
        fields = np.rint(counts[:8].T).astype(">i4", order="C").view(np.uint8).reshape(-1, 8, 4)
        packets = np.zeros((len(numbers), PACKET_BYTES), np.uint8)
        packets[:, 0], packets[:, 1], packets[:, -1] = HEADER, numbers % 256, FOOTER
        packets[:, 2:26] = fields[:, :, 1:].reshape(-1, 24)
        packets[numbers % 10 == 0, 30:32] = (0x1F, 0x40)  # The accelerometer, at 25 Hz: 1 g along Z.
        data = packets.tobytes()
        return [data[at : at + PACKET_BYTES] for at in range(0, len(data), PACKET_BYTES)]

    def _take(self, data: bytes) -> bytes:
        replies = []
        for key in data.decode("latin-1"):
            self._command += key
            if len(self._command) == _LENGTHS.get(self._command[0], 1):
                command, self._command = self._command, ""
                replies.append(self._answer(command))
        return "".join(replies).encode()

    def _reset(self) -> None:
        self._streaming, self._daisy = False, self._has_daisy
        self._set_defaults()

    def _set_defaults(self) -> None:
        self._uv_per_count = np.full(16, uv_per_count(GAINS[-1]))
        self._on, self._driven = np.ones(16, np.bool_), np.zeros(16, np.bool_)

    def _answer(self, command: str) -> str:
        if command == "\xf0\x07":
            return "Success: System is Up$$$" if self.switched_on else "Failure: System is Down$$$"
        if not self.switched_on:
            self._reset()
            return _NO_BOARD
        reply = self._obey(command)
        return "" if self._streaming else reply

    def _obey(self, command: str) -> str:
        match command[0]:
            case "v":
                self._reset()
                daisy = "On Daisy ADS1299 Device ID: 0x3E\n" * self._daisy
                notice = "Simulated signal\n" * self._synthetic
                return (
                    f"OpenBCI V3 8-16 channel\nOn Board ADS1299 Device ID: 0x3E\n{daisy}"
                    f"LIS3DH Device ID: 0x33\nFirmware: v3.1.2\n{notice}$$$"
                )
            case "b":
                self._streaming, self._n_sent, self._previous = True, 0, np.zeros((16, 1))
            case "s":
                self._streaming = False
            case "d":
                self._set_defaults()
                return "updating channel settings to default$$$"
            case "c" if self._daisy:
                self._daisy = False
                return "daisy removed$$$"
            case "C":
                was_on, self._daisy = self._daisy, self._has_daisy
                return (
                    "16$$$" if was_on else "daisy attached16$$$" if self._daisy else "no daisy to attach!8$$$"
                )
            case "x" | "z":
                return self._set_channel(command)
            case key if key in OFF_KEYS:
                self._on[OFF_KEYS.index(key)] = False
            case key if key in _ON_KEYS:
                self._on[_ON_KEYS.index(key)] = True
        return _FIXED_REPLIES.get(command, "")

    def _set_channel(self, command: str) -> str:
        kind, key, values, end = command[0], command[1], command[2:-1], command[-1]
        if key not in CHANNEL_KEYS or end != kind.upper() or not set(values) <= set("01234567"):
            return "Failure: malformed command$$$"
        row = CHANNEL_KEYS.index(key)
        self._n_sent = 0
        if kind == "z":
            self._driven[row] = "1" in values
            return f"Success: Lead off set for {row + 1}$$$"
        self._on[row] = values[0] == "0"
        self._uv_per_count[row] = uv_per_count(GAINS[min(int(values[1]), 6)])
        return f"Success: Channel set for {row + 1}$$$"
