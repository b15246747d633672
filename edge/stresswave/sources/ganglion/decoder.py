"""The OpenBCI Ganglion's notifications as samples. Firmware 2 sends differences, firmware 3 whole values."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from stresswave.sources.core.sequencer import Missing, Sequencer, joined
from stresswave.sources.cyton.decoder import int24
from stresswave.sources.ganglion.unsent import UnsentSample
from stresswave.stream import Gap, SampleBlock

SFREQ = 200.0
UV_PER_COUNT = 1_200_000 / (8_388_607 * 1.5 * 51)
N_CHANNELS = 4

_PACKET_BYTES = 20
_IMPEDANCE_IDS = range(201, 205)
_MAX_CARRIED_PACKETS = 5
"""Differences carry on over a loss this short, which leaves an offset no larger than 50 ms of the signal."""


def fields(packet: bytes, n_bits: int) -> NDArray[np.int32]:
    """A packet's eight fields as (4 channels, 2 samples). The sign is each field's lowest bit."""
    packed = int.from_bytes(packet[1 : 1 + n_bits])
    values = [packed >> n_bits * place & (1 << n_bits) - 1 for place in range(7, -1, -1)]
    return np.array([value - ((value & 1) << n_bits) for value in values], np.int32).reshape(2, -1).T


def impedance_reading(packet: bytes) -> tuple[int, int] | None:
    """The input (from 0) and its ohms, if this is an impedance packet. The board sends kilohms."""
    digits, end, _ = packet[1:].partition(b"Z")
    if end and packet[0] in _IMPEDANCE_IDS and digits.isdigit() and len(packet) <= _PACKET_BYTES:
        return packet[0] - _IMPEDANCE_IDS[0], 1000 * int(digits)
    return None


class GanglionDecoder:
    def __init__(self, firmware: int) -> None:
        self._has_deltas = firmware < 3
        # Firmware 2 starts each cycle with an extra packet, which holds one whole sample.
        self._cycle = 101 if self._has_deltas else 100
        self._sequencer: Sequencer[bytes] = Sequencer(self._cycle, depth=6, memory=20)
        self._previous: NDArray[np.int32] | None = None
        self._started = False
        self._unsent = UnsentSample()

    def feed(self, packets: Iterable[bytes]) -> list[SampleBlock | Gap]:
        events: list[SampleBlock | Gap] = []
        for packet in packets:
            if (place := self._place(packet)) is not None:
                for item in self._sequencer.push(place, packet):
                    event = self._lose(item) if isinstance(item, Missing) else self._decode(item)
                    self._started |= isinstance(event, SampleBlock)
                    events += [event] * self._started if self._has_deltas else self._with_unsent(item, event)
        return joined(events)

    def _with_unsent(self, item: bytes | Missing, event: SampleBlock | Gap) -> list[SampleBlock | Gap]:
        starts_cycle = self._took_first(item) if isinstance(item, Missing) else self._place(item) == 0
        if isinstance(event, Gap):
            return self._unsent.loss(event.n_samples, starts_cycle=starts_cycle)
        return self._unsent.packet(event, starts_cycle=starts_cycle)

    def _took_first(self, missing: Missing) -> bool:
        return -missing.counter % self._cycle < missing.n_packets

    def _place(self, packet: bytes) -> int | None:
        """Where a data packet lies in the cycle. None for text, impedance and cut packets."""
        if self._has_deltas and packet[:1] == b"\0":
            return 0 if len(packet) > 3 * N_CHANNELS else None
        if len(packet) != _PACKET_BYTES or packet[0] - self._has_deltas >= 200:
            return None
        return (packet[0] - self._has_deltas) % 100 + self._has_deltas

    def _lose(self, missing: Missing) -> Gap:
        if missing.n_packets > _MAX_CARRIED_PACKETS:
            self._previous = None
        took_single = self._has_deltas and self._took_first(missing)
        return Gap(2 * missing.n_packets - took_single)

    def _decode(self, packet: bytes) -> SampleBlock | Gap:
        n_bits = 18 if packet[0] - self._has_deltas < 100 else 19
        if not self._has_deltas:
            return SampleBlock(fields(packet, n_bits) << 24 - n_bits, UV_PER_COUNT)
        if packet[0] == 0:
            counts = int24(np.frombuffer(packet, np.uint8, 3 * N_CHANNELS, 1)[None])
        elif self._previous is None:
            return Gap(2)
        else:
            # Only noise can take the sum beyond the converter's range.
            sums = self._previous - fields(packet, n_bits).cumsum(axis=1)
            counts = np.clip(sums, -(2**23), 2**23 - 1).astype(np.int32)
        self._previous = counts[:, -1:]
        return SampleBlock(counts, UV_PER_COUNT)
