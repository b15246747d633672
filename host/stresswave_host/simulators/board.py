"""Our own board in amplifier mode, as seen on its USB port."""

import binascii
import json
import re
import struct

import numpy as np

from stresswave.choices import GAINS
from stresswave.features.recipes import FIVE_CHANNELS
from stresswave.sources.board.decoder import INFO, SAMPLES, SYNC, VERSION
from stresswave.sources.cyton.decoder import uv_per_count
from stresswave.version import __version__
from stresswave_host.simulators.firmware import Samples

SITES = (*FIVE_CHANNELS, "Cz", "O1", "O2")

_COMMAND = re.compile(rb"B(.)(.)|s|B.?$", re.DOTALL)
_BATTERY_PERCENT = 80


def frame(kind: int, payload: bytes, version: int = VERSION) -> bytes:
    body = SYNC + struct.pack(">BBH", version, kind, len(payload)) + payload
    return body + binascii.crc_hqx(body, 0xFFFF).to_bytes(2)


class Board:
    """It puts one sample in each frame, where the firmware puts four."""

    sfreq = 250.0

    def __init__(self, *, synthetic: bool = False) -> None:
        self.streaming = False
        self._synthetic = synthetic
        self._unfinished = b""
        self._n_inputs, self._gain, self._counter = len(FIVE_CHANNELS), GAINS[-1], 0

    def receive(self, data: bytes) -> bytes:
        reply, data, self._unfinished = b"", self._unfinished + data, b""
        for command in _COMMAND.finditer(data):
            if command[0] == b"s":
                self.streaming = False
            elif command[1] is None:
                self._unfinished = command[0]
            else:
                reply += self._begin(*command.groups())
        return reply

    def encode(self, samples_uv: Samples) -> list[bytes]:
        counts = np.zeros((samples_uv.shape[1], self._n_inputs), ">i4")
        wired = samples_uv[: self._n_inputs].T / uv_per_count(self._gain)
        counts[:, : wired.shape[1]] = np.clip(np.rint(wired), -(2**23), 2**23 - 1)
        frames = []
        for sample in counts.view(np.uint8).reshape(len(counts), -1, 4)[:, :, 1:]:
            fields = struct.pack(">H5B", self._counter, self._n_inputs, self._gain, 1, 0, _BATTERY_PERCENT)
            frames.append(frame(SAMPLES, fields + sample.tobytes()))
            self._counter = (self._counter + 1) % 2**16
        return frames

    def _begin(self, n_inputs: bytes, gain: bytes) -> bytes:
        self._n_inputs = int(n_inputs) if n_inputs in b"12345678" else len(FIVE_CHANNELS)
        self._gain = GAINS[int(gain) if gain in b"0123456" else -1]
        self.streaming, self._counter = True, 0
        info = {
            "name": "simulator",
            "firmware": __version__,
            "sfreq": self.sfreq,
            "channels": FIVE_CHANNELS,
            "fault": "",
            "problem": "",
            "simulated": self._synthetic,
        }
        return frame(INFO, json.dumps(info).encode())
