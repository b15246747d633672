"""The Muse S Athena's notifications as samples. Experimental: the format is known from captures alone.

A packet is its length, eight bytes that are not needed here, and then parts. Each part is a tag, a counter
of its own kind, three more bytes, and data whose size the tag sets.
"""

from collections.abc import Iterable, Iterator

import numpy as np

from stresswave.heart import PulseDetector
from stresswave.sources.core.driver import Event
from stresswave.sources.core.sequencer import Missing, Sequencer, joined
from stresswave.sources.muse.decoder import CONTROL, PPG_SFREQ, SITES, Replies, battery, characteristic
from stresswave.stream import Gap, SampleBlock

SENSORS = (characteristic(0x13), characteristic(0x14))
UV_PER_COUNT = 1450 / 16383

_N_INPUTS = {0x11: 4, 0x12: 8}
_BATTERY, _NEW_BATTERY = 0x98, 0x88
_OPTICS = 0x36
_DATA_BYTES = {
    0x11: 28,
    0x12: 28,
    0x34: 30,
    0x35: 40,
    _OPTICS: 40,
    0x47: 36,
    0x53: 24,
    _BATTERY: 20,
    _NEW_BATTERY: 20,
}
_INFRARED, _LIGHT_BITS = 6, 20
"""The left inner sensor, among the 16 of one sample."""
_FIRST_PART = 9
_PART_HEADER = 5
_N_FIELDS, _FIELD_BITS = 16, 14


def parts(notification: bytes) -> Iterator[tuple[int, int, bytes]]:
    """The tag, counter and data of each part. An unknown tag ends its packet, since its size is unknown."""
    while notification and _FIRST_PART + _PART_HEADER <= notification[0] <= len(notification):
        packet, notification = notification[: notification[0]], notification[notification[0] :]
        at = _FIRST_PART
        while at < len(packet) and packet[at] in _DATA_BYTES:
            end = at + _PART_HEADER + _DATA_BYTES[packet[at]]
            if packet[at] == _NEW_BATTERY and not _holds_parts(packet, end):
                end = len(packet)  # Clients disagree on its size: 20 bytes, or the rest of the packet.
            if at + _PART_HEADER + 2 <= end <= len(packet):
                yield packet[at], packet[at + 1], packet[at + _PART_HEADER : end]
            at = end


def _holds_parts(packet: bytes, at: int) -> bool:
    while at < len(packet) and packet[at] in _DATA_BYTES:
        at += _PART_HEADER + _DATA_BYTES[packet[at]]
    return at == len(packet)


def eeg_block(data: bytes, n_inputs: int) -> SampleBlock:
    """The four electrodes. Further inputs are auxiliary."""
    packed = int.from_bytes(data, "little")
    values = [(packed >> _FIELD_BITS * place) % 2**_FIELD_BITS for place in range(_N_FIELDS)]
    counts = np.array(values, np.int32).reshape(-1, n_inputs).T[: len(SITES)]
    return SampleBlock(counts - 2 ** (_FIELD_BITS - 1), UV_PER_COUNT)


class AthenaDecoder:
    def __init__(self) -> None:
        self._blocks: Sequencer[SampleBlock] = Sequencer(256, depth=24, memory=64)
        self._light: Sequencer[int] = Sequencer(256, depth=12, memory=64)
        self._pulse = PulseDetector(PPG_SFREQ)
        self._replies = Replies()

    def feed(self, notifications: Iterable[tuple[str, bytes]]) -> list[Event]:
        signal: list[SampleBlock | Gap] = []
        readings: list[Event] = []
        for uuid, notification in notifications:
            if uuid == CONTROL:
                readings += self._replies.feed(notification)
                continue
            for tag, counter, data in parts(notification):
                if tag in (_BATTERY, _NEW_BATTERY):
                    readings += battery(int.from_bytes(data[:2], "little") / 256)
                elif tag == _OPTICS:
                    readings += self._take_light(counter, data)
                elif tag in _N_INPUTS:
                    block = eeg_block(data, _N_INPUTS[tag])
                    for item in self._blocks.push(counter, block):
                        signal.append(
                            Gap(block.n_times * item.n_packets) if isinstance(item, Missing) else item
                        )
        return [*joined(signal), *readings]

    def _take_light(self, counter: int, data: bytes) -> list[Event]:
        light = (int.from_bytes(data, "little") >> _LIGHT_BITS * _INFRARED) % 2**_LIGHT_BITS
        readings: list[Event] = []
        for item in self._light.push(counter, light):
            readings += (
                self._pulse.skip(item.n_packets) if isinstance(item, Missing) else self._pulse.feed([item])
            )
        return readings
