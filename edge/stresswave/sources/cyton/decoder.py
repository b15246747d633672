"""The OpenBCI Cyton's byte stream as samples. With no checksum, a packet's neighbours vouch for it."""

import numpy as np
from numpy.typing import NDArray

from stresswave.stream import Gap, SampleBlock

PACKET_BYTES = 33
HEADER = 0xA0
FOOTER = 0xC0

_NEAR = 16
"""A counter at most this far ahead is likely a real one."""
_LOOK_AHEAD = 2 * PACKET_BYTES

Packets = NDArray[np.uint8]


def uv_per_count(gain: int) -> float:
    return 4_500_000 / gain / (2**23 - 1)


def int24(data: NDArray[np.uint8]) -> NDArray[np.int32]:
    """Rows of signed big-endian 24-bit fields, as (n_fields, n_rows)."""
    padded = np.zeros((len(data), data.shape[1] // 3, 4), np.uint8)
    padded[:, :, :3] = data.reshape(len(data), -1, 3)
    return np.ascontiguousarray(padded.view(">i4")[:, :, 0].T >> 8, dtype=np.int32)


class Framer:
    """Finds packets. It gives runs of consecutive ones, each with the number of its first packet.

    Numbers follow the counter without wrapping, so a jump in them is a loss.
    """

    def __init__(self) -> None:
        self._buffer = b""
        self._aligned = True
        self._last = b""
        self._number = 0

    def feed(self, data: bytes) -> list[tuple[int, Packets]]:
        """The newest packet waits for the next one. Empty `data` says that the line is idle, and frees it."""
        buffer, at, runs = self._buffer + data, 0, []
        while (start := buffer.find(HEADER, at)) >= 0:
            self._aligned &= start == at
            at = start
            if len(buffer) - at < PACKET_BYTES:
                break
            n_packets = _chain_length(buffer, at)
            if not n_packets:
                if data and len(buffer) - at < _LOOK_AHEAD:
                    break
                n_packets = int(self._stands_alone(buffer[at : at + _LOOK_AHEAD]))
            if n_packets:
                runs += self._accept(buffer[at : at + n_packets * PACKET_BYTES])
            at += n_packets * PACKET_BYTES or 1
            self._aligned = n_packets > 0
        else:
            self._aligned &= at == len(buffer)
            at = len(buffer)
        self._buffer = buffer[at:]
        return runs

    def _stands_alone(self, data: bytes) -> bool:
        """Whether `data` starts with a real packet, given that its successor does not follow it."""
        counter, footer, after = data[1], data[PACKET_BYTES - 1], data[PACKET_BYTES:]
        if footer & 0xF0 != FOOTER or _is_cut(data, self._last or data[:PACKET_BYTES]):
            return False
        followed = not after or after[0] == HEADER
        if not self._last:
            return self._aligned and followed
        step = (counter - self._last[1]) % 256
        if step == 1:
            return followed or footer == self._last[-1]
        if followed and len(after) > 1 and (after[1] - self._last[1]) % 256 == 2:
            return False  # Its neighbours are in sequence, so its own counter is damaged.
        return footer == self._last[-1] and self._aligned + followed + (0 < step <= _NEAR) >= 2

    def _accept(self, run: bytes) -> list[tuple[int, Packets]]:
        if run[:PACKET_BYTES] == self._last:
            run = run[PACKET_BYTES:]
        if not run:
            return []
        first = self._number + 1 + (run[1] - self._last[1] - 1) % 256 if self._last else run[1]
        self._number = first + len(run) // PACKET_BYTES - 1
        self._last = run[-PACKET_BYTES:]
        return [(first, np.frombuffer(run, np.uint8).reshape(-1, PACKET_BYTES))]


def _chain_length(buffer: bytes, at: int) -> int:
    """How many packets from `at` on are each followed by the header and the counter of the next."""
    if buffer[at + PACKET_BYTES - 1] & 0xF0 != FOOTER:
        return 0
    n = (len(buffer) - at - 2) // PACKET_BYTES
    data = np.frombuffer(buffer, np.uint8, n * PACKET_BYTES + 2, at)
    counters = data[1::PACKET_BYTES]
    linked = (
        (data[PACKET_BYTES - 1 :: PACKET_BYTES] & 0xF0 == FOOTER)
        & (data[PACKET_BYTES::PACKET_BYTES] == HEADER)
        & (counters[1:] - counters[:-1] == 1)
    )
    return n if linked.all() else int(linked.argmin())


def _is_cut(data: bytes, last: bytes) -> bool:
    """Whether a later packet starts inside the first 33 bytes, whose footer is then only a data byte."""
    return any(
        data[at] == HEADER
        and data[at + PACKET_BYTES - 1] == last[-1]
        and 0 < (data[at + 1] - last[1]) % 256 <= _NEAR
        for at in range(1, min(PACKET_BYTES, len(data) - PACKET_BYTES + 1))
    )


class CytonDecoder:
    """8 channels at 250 Hz, or with a Daisy 16 at 125 Hz. The gain is not in the packets."""

    def __init__(self, *, daisy: bool = False, gain: int = 24) -> None:
        self._framer = Framer()
        self._daisy = daisy
        self.uv_per_count = uv_per_count(gain)
        self._next_sample: int | None = None
        self._half: tuple[int, Packets] | None = None

    def feed(self, data: bytes) -> list[SampleBlock | Gap]:
        """The samples and losses that `data` completes. Feed `b""` when the line is idle."""
        events: list[SampleBlock | Gap] = []
        for number, packets in self._framer.feed(data):
            first, fields = self._pair(number, packets) if self._daisy else (number, packets[:, 2:26])
            if not len(fields):
                continue
            if self._next_sample is not None and first > self._next_sample:
                events.append(Gap(first - self._next_sample))
            self._next_sample = first + len(fields)
            events.append(SampleBlock(int24(fields), self.uv_per_count))
        return events

    def _pair(self, number: int, packets: Packets) -> tuple[int, NDArray[np.uint8]]:
        """Join each even packet (channels 9-16) to the odd one after it (1-8). A lone half is lost."""
        if number % 2:
            if self._half is not None and self._half[0] == number - 1:
                number, packets = number - 1, np.vstack([self._half[1], packets])
            else:
                number, packets = number + 1, packets[1:]
        n_paired = len(packets) // 2 * 2
        self._half = (number + n_paired, packets[n_paired:]) if len(packets) % 2 else None
        return number // 2, np.hstack([packets[1:n_paired:2, 2:26], packets[0:n_paired:2, 2:26]])
