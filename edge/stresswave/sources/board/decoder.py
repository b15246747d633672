"""The frames of our own firmware, as samples. docs/internals/firmware.md has the layout."""

import binascii
import json
import struct
from dataclasses import dataclass

import numpy as np

from stresswave.channels import parse_channels
from stresswave.choices import GAINS, MAX_SFREQ, MIN_SFREQ
from stresswave.errors import StresswaveError
from stresswave.sources.core.driver import Battery
from stresswave.sources.cyton.decoder import int24, uv_per_count
from stresswave.stream import Gap, SampleBlock

VERSION = 1
SYNC = b"\xa5\x5a"
MAX_PAYLOAD = 1024
SAMPLES = 1
INFO = 2

_HEADER = struct.Struct(">2sBBH")
_FIELDS = struct.Struct(">HBBBBB")
_CRC_BYTES = 2


@dataclass(frozen=True)
class BoardInfo:
    """It opens a stream, and comes again when `fault` changes. A `problem` does not stop the samples."""

    name: str
    firmware: str
    sfreq: float
    channels: tuple[str, ...]
    fault: str
    problem: str
    simulated: bool = False


BoardEvent = BoardInfo | SampleBlock | Gap | Battery


class BoardDecoder:
    """Decodes one stream. Samples that come before its first BoardInfo are left from an earlier one.

    `n_frames` counts the stream's frames, for acknowledging them.
    """

    def __init__(self) -> None:
        self.n_frames = 0
        self._buffer = b""
        self._next_counter: int | None = None
        self._battery: int | None = None

    def feed(self, data: bytes) -> list[BoardEvent]:
        """What `data` completes. Raises StresswaveError at a sound frame of a later version."""
        buffer, at = self._buffer + data, 0
        events: list[BoardEvent] = []
        while (start := buffer.find(SYNC, at)) >= 0 and start + _HEADER.size <= len(buffer):
            _, version, kind, length = _HEADER.unpack_from(buffer, start)
            end = start + _HEADER.size + length + _CRC_BYTES
            if length <= MAX_PAYLOAD and end > len(buffer):
                break
            if length > MAX_PAYLOAD or binascii.crc_hqx(buffer[start:end], 0xFFFF):
                at = start + 1
                continue
            if version != VERSION:
                raise StresswaveError(
                    f"The board sends frames of version {version}, and this release reads {VERSION}. "
                    "Upgrade Stresswave, or run `stresswave firmware install`."
                )
            events += self._read(kind, buffer[start + _HEADER.size : end - _CRC_BYTES])
            at = end
        self._buffer = buffer[start if start >= 0 else max(at, len(buffer) - 1) :]
        return events

    def _read(self, kind: int, payload: bytes) -> list[BoardEvent]:
        if kind == INFO and (info := _info(payload)):
            self.n_frames += 1
            return [info]
        if not self.n_frames:
            return []
        self.n_frames += 1
        return self._samples(payload) if kind == SAMPLES and len(payload) >= _FIELDS.size else []

    def _samples(self, payload: bytes) -> list[BoardEvent]:
        counter, n_inputs, gain, n_times, lead_off, battery = _FIELDS.unpack_from(payload)
        n_bytes = 3 * n_inputs * n_times
        if gain not in GAINS or not 0 < n_bytes <= len(payload) - _FIELDS.size:
            return []
        events: list[BoardEvent] = []
        if battery <= 100 and battery != self._battery:
            self._battery = battery
            events.append(Battery(battery))
        if self._next_counter is not None and (n_lost := (counter - self._next_counter) % 2**16):
            events.append(Gap(n_lost))
        self._next_counter = counter + n_times
        fields = np.frombuffer(payload, np.uint8, n_bytes, _FIELDS.size).reshape(n_times, -1)
        return [*events, SampleBlock(int24(fields), uv_per_count(gain), lead_off & (1 << n_inputs) - 1)]


def _info(payload: bytes) -> BoardInfo | None:
    try:
        fields = json.loads(payload)
        name, firmware, fault, problem = (
            "".join(sign if sign.isprintable() else " " for sign in str(fields[key]))
            for key in ("name", "firmware", "fault", "problem")
        )
        sfreq, channels = float(fields["sfreq"]), parse_channels(",".join(fields["channels"]))
    except (ValueError, LookupError, TypeError, RecursionError):
        return None
    if not MIN_SFREQ <= sfreq <= MAX_SFREQ:
        return None
    return BoardInfo(name, firmware, sfreq, channels, fault, problem, fields.get("simulated") is True)
