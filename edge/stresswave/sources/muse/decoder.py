"""The notifications of the Muse 2016, 2 and S as samples, battery and pulse."""

import json
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from stresswave.heart import PulseDetector
from stresswave.sources.core.driver import Battery, Event
from stresswave.sources.core.sequencer import Missing, Sequencer, joined
from stresswave.stream import Gap, SampleBlock

SFREQ = 256.0
UV_PER_COUNT = 0.48828125
SITES = ("TP9", "AF7", "AF8", "TP10")
PPG_SFREQ = 64.0


def characteristic(number: int) -> str:
    return f"273e{number:04x}-4c4d-454d-96be-f03bac821358"


CONTROL = characteristic(0x01)
EEG = tuple(characteristic(number) for number in range(0x03, 0x07))
TELEMETRY = characteristic(0x0B)
INFRARED = characteristic(0x10)

_PACKET_BYTES = 20
_N_BLOCK = 12
_MAX_OPEN_BLOCKS = 32
_MAX_JUMP = 1280
"""A minute of blocks. No connection survives a silence that long."""
_MAX_REPLY_BYTES = 2048


def command(text: str) -> bytes:
    return bytes([len(text) + 1]) + text.encode() + b"\n"


def eeg_counts(payloads: Iterable[bytes]) -> NDArray[np.int32]:
    """The 12-bit samples that follow the counter in each packet, centred on zero, as (n_packets, 12)."""
    a, b, c = np.frombuffer(b"".join(payloads), np.uint8).astype(np.int32).reshape(-1, 3).T
    return np.column_stack([a << 4 | b >> 4, (b & 15) << 8 | c]).astype(np.int32).reshape(-1, _N_BLOCK) - 2048


def ppg_counts(packet: bytes) -> list[int]:
    return [int.from_bytes(packet[at : at + 3]) for at in range(2, _PACKET_BYTES, 3)]


class Replies:
    """Joins the pieces of the control characteristic's JSON, for the battery level in a status reply."""

    def __init__(self) -> None:
        self._text = b""

    def feed(self, packet: bytes) -> list[Battery]:
        self._text = self._text[-_MAX_REPLY_BYTES:] + packet[1 : 1 + sum(packet[:1])]
        reply, end, rest = self._text.partition(b"}")
        if not end:
            return []
        self._text = rest
        try:
            percent = json.loads(b"{" + reply.rpartition(b"{")[2] + end).get("bp")
        except (ValueError, RecursionError):
            return []
        return battery(percent) if isinstance(percent, int | float) else []


def battery(percent: float) -> list[Battery]:
    return [Battery(float(percent))] if 0 <= percent <= 100 else []


class MuseDecoder:
    """Each electrode has its own characteristic. A block counts once all four have come with one counter."""

    def __init__(self) -> None:
        self._open: dict[int, dict[str, bytes]] = {}
        self._blocks: Sequencer[SampleBlock] = Sequencer(2**16, depth=4, memory=64, max_jump=_MAX_JUMP)
        self._light: Sequencer[bytes] = Sequencer(2**16, depth=4, memory=64, max_jump=_MAX_JUMP)
        self._pulse = PulseDetector(PPG_SFREQ)
        self._replies = Replies()

    def feed(self, notifications: Iterable[tuple[str, bytes]]) -> list[Event]:
        signal: list[SampleBlock | Gap] = []
        readings: list[Event] = []
        for uuid, packet in notifications:
            if uuid == CONTROL:
                readings += self._replies.feed(packet)
            elif len(packet) != _PACKET_BYTES:
                continue
            elif uuid in EEG:
                signal += self._take_eeg(uuid, packet)
            elif uuid == TELEMETRY:
                readings += battery(int.from_bytes(packet[2:4]) / 512)
            elif uuid == INFRARED:
                readings += self._take_light(packet)
        return [*joined(signal), *readings]

    def _take_eeg(self, uuid: str, packet: bytes) -> list[SampleBlock | Gap]:
        counter = int.from_bytes(packet[:2])
        parts = self._open.setdefault(counter, {})
        parts[uuid] = packet[2:]
        if len(parts) < len(EEG):
            if len(self._open) > _MAX_OPEN_BLOCKS:
                del self._open[next(iter(self._open))]
            return []
        del self._open[counter]
        ready = self._blocks.push(counter, SampleBlock(eeg_counts(parts[each] for each in EEG), UV_PER_COUNT))
        return [Gap(_N_BLOCK * item.n_packets) if isinstance(item, Missing) else item for item in ready]

    def _take_light(self, packet: bytes) -> list[Event]:
        readings: list[Event] = []
        for item in self._light.push(int.from_bytes(packet[:2]), packet):
            if isinstance(item, Missing):
                readings += self._pulse.skip(len(ppg_counts(packet)) * item.n_packets)
            else:
                readings += self._pulse.feed(ppg_counts(item))
        return readings
