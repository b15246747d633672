"""Our own frames, laid out in docs/internals/firmware.md. The edge reads them in sources/board/decoder.py."""

import micropython
from micropython import const

from stresswave_fw.chip.sampler import DATA, Sampler, copy

_VERSION = const(1)
_SAMPLES = const(1)
_INFO = const(2)
_HEADER = const(6)
_FIELDS = const(7)
_MAX_DATA = const(229)  # With the rest, this fills one notification at an MTU of 247.


@micropython.viper
def crc16(data: object, n: int) -> int:
    """CRC-16/CCITT-FALSE of the first `n` bytes, a byte at a time and with no table."""
    read = ptr8(data)  # type: ignore[arg-type]
    crc = 0xFFFF
    for i in range(n):
        top = (crc >> 8) ^ read[i]
        top ^= top >> 4
        crc = ((crc << 8) ^ (top << 12) ^ (top << 5) ^ top) & 0xFFFF
    return crc


def info_frame(text: str) -> bytearray:
    payload = text.encode()
    frame = _blank(_INFO, len(payload))
    frame[_HEADER:-2] = payload
    _seal(frame)
    return frame


class Framer:
    """Packs samples into `frame`, which is reused and always has the same length."""

    def __init__(self, n_inputs: int, gain: int, max_samples: int) -> None:
        self._sample_bytes = 3 * n_inputs
        self._capacity = min(max_samples, _MAX_DATA // self._sample_bytes)
        self.frame = _blank(_SAMPLES, _FIELDS + self._capacity * self._sample_bytes)
        self.frame[_HEADER + 2] = n_inputs
        self.frame[_HEADER + 3] = gain
        self._n = self._first = self._lead_off = 0

    def fill(self, sampler: Sampler, battery: int) -> bool:
        """Take samples from the ring. True once `frame` is ready: when it is full, or a loss follows it."""
        ring, frame = sampler.ring, self.frame
        while self._n < self._capacity:
            at = sampler.oldest()
            if at < 0:
                return False
            counter = ring[at] << 8 | ring[at + 1]
            if not self._n:
                self._first = counter
            elif counter != (self._first + self._n) & 0xFFFF:
                break
            self._lead_off |= ring[at + 2]
            copy(ring, at + DATA, frame, _HEADER + _FIELDS + self._n * self._sample_bytes, self._sample_bytes)
            self._n += 1
            sampler.release()
        frame[_HEADER] = self._first >> 8
        frame[_HEADER + 1] = self._first & 0xFF
        frame[_HEADER + 4] = self._n
        frame[_HEADER + 5] = self._lead_off
        frame[_HEADER + 6] = battery
        _seal(frame)
        self._n = self._lead_off = 0
        return True


def _blank(kind: int, length: int) -> bytearray:
    frame = bytearray(_HEADER + length + 2)
    frame[:_HEADER] = bytes((0xA5, 0x5A, _VERSION, kind, length >> 8, length & 0xFF))
    return frame


def _seal(frame: bytearray) -> None:
    crc = crc16(frame, len(frame) - 2)
    frame[-2] = crc >> 8
    frame[-1] = crc & 0xFF
