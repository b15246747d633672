"""NeuroSky's ThinkGear byte stream as samples."""

from collections.abc import Iterator

import numpy as np

from stresswave.stream import Gap, SampleBlock

SFREQ = 512.0
UV_PER_COUNT = 1.8 / 4096 / 2000 * 1e6
SYNC = b"\xaa\xaa"
POOR_SIGNAL = 0x02
RAW = 0x80
OFF_SKIN = 200
SIMULATED = b"\x55\x55\x53\x01"
"""The simulator's payload for "this signal is synthetic": an extended row, which other readers skip."""

_MAX_PAYLOAD = 169
_EXTENDED = 0x55
_RAW_START = SYNC + b"\x04"
_SURPLUS = 8
"""A count this little over 512 comes from noise that looked like damaged frames, not from a lost summary."""


def checksum(payload: bytes) -> int:
    return ~sum(payload) & 0xFF


def rows(payload: bytes) -> Iterator[tuple[int, bytes]]:
    """The code and value of each row. Extended rows are skipped, and a cut one ends the payload."""
    at = 0
    while at < len(payload):
        start = at
        while at < len(payload) - 1 and payload[at] == _EXTENDED:
            at += 1
        code, is_plain = payload[at], at == start
        value_at, size = (at + 1, 1) if code < 0x80 else (at + 2, sum(payload[at + 1 : at + 2]))
        at = value_at + size
        if is_plain and at <= len(payload):
            yield code, payload[value_at:at]


class ThinkGearDecoder:
    """The chip has no sample counter, so loss is inferred.

    A damaged raw frame is one lost sample, on the spot. Frames that vanish whole show only at the next
    summary, and are reported there, once the chip has been seen to send one every 512 samples.
    """

    def __init__(self) -> None:
        self.poor_signal: int | None = None
        self.simulated = False
        self._buffer = b""
        self._counts: list[int] = []
        self._events: list[SampleBlock | Gap] = []
        self._n_since_summary: int | None = None
        self._started = self._keeps_step = False

    def feed(self, data: bytes) -> list[SampleBlock | Gap]:
        buffer, at = self._buffer + data, 0
        while (start := buffer.find(SYNC, at)) >= 0 and start + 2 < len(buffer):
            size = buffer[start + 2]
            end = start + size + 4
            if size > _MAX_PAYLOAD:
                at = start + 1
            elif end + len(SYNC) > len(buffer) and (data or end > len(buffer)):
                break
            elif _is_whole(buffer, start, end):
                self._take(buffer[start + 3 : end - 1])
                at = end
            else:
                if buffer.startswith(_RAW_START, start):
                    self._lose(1)
                at = start + len(SYNC)
        self._buffer = buffer[start:] if start >= 0 else buffer[max(at, len(buffer) - 1) :]
        self._flush()
        events, self._events = self._events, []
        return events

    def _take(self, payload: bytes) -> None:
        self.simulated |= payload == SIMULATED
        for code, value in rows(payload):
            if code == RAW and len(value) == 2:
                self._counts.append(int.from_bytes(value, signed=True))
                self._started = True
                self._count(1)
            elif code == POOR_SIGNAL:
                self._summarise(value[0])

    def _summarise(self, poor_signal: int) -> None:
        self._flush()
        self.poor_signal = poor_signal
        self._keeps_step |= self._n_since_summary == SFREQ
        if self._n_since_summary and self._keeps_step:
            # More than a second's worth means that a summary was lost as well.
            n_short = -self._n_since_summary % round(SFREQ)
            if 0 < n_short < SFREQ - _SURPLUS:
                self._lose(n_short)
        self._n_since_summary = 0

    def _lose(self, n_samples: int) -> None:
        if self._started:
            self._flush()
            self._events.append(Gap(n_samples))
            self._count(n_samples)

    def _count(self, n_samples: int) -> None:
        if self._n_since_summary is not None:
            self._n_since_summary += n_samples

    def _flush(self) -> None:
        if self._counts:
            counts, self._counts = np.array([self._counts], np.int32), []
            self._events.append(SampleBlock(counts, UV_PER_COUNT, int(self.poor_signal == OFF_SKIN)))


def _is_whole(buffer: bytes, start: int, end: int) -> bool:
    """One cut frame in 256 passes the checksum with the next frame's bytes. It then holds their start."""
    if checksum(buffer[start + 3 : end - 1]) != buffer[end - 1]:
        return False
    return buffer.startswith(SYNC, end) or buffer.find(_RAW_START, start + 2, end + 2) < 0
