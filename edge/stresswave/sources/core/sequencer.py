"""Puts numbered packets back in order, drops repeats, and says how many are missing."""

from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from stresswave.stream import Gap, SampleBlock

_T = TypeVar("_T")


@dataclass(frozen=True)
class Missing:
    """`n_packets` never came, the first of them numbered `counter`."""

    counter: int
    n_packets: int


class Sequencer(Generic[_T]):
    """Counters wrap at `modulus`. A hole is given up on when more than `depth` packets wait behind it.

    A counter up to `memory` behind is a repeat or too late. A jump of more than `max_jump` is a counter that
    has restarted: its size means nothing, so it is reported as `depth` packets.
    """

    def __init__(self, modulus: int, *, depth: int, memory: int, max_jump: int | None = None) -> None:
        self._modulus, self._depth, self._memory = modulus, depth, memory
        self._max_jump = max_jump or modulus
        self._next: int | None = None
        self._waiting: dict[int, tuple[int, _T]] = {}
        self._n_pushed = 0

    def push(self, counter: int, packet: _T) -> list[_T | Missing]:
        """Whatever is now in order."""
        expected = counter if self._next is None else self._next
        if 0 < (expected - counter) % self._modulus <= self._memory:
            return []
        self._n_pushed += 1
        self._waiting.setdefault(counter, (self._n_pushed, packet))
        ready: list[_T | Missing] = []
        if expected not in self._waiting and len(self._waiting) > self._depth:
            n_missing = min((other - expected) % self._modulus for other in self._waiting)
            ready.append(Missing(expected, n_missing if n_missing <= self._max_jump else self._depth))
            expected = (expected + n_missing) % self._modulus
        while expected in self._waiting:
            ready.append(self._waiting.pop(expected)[1])
            expected = (expected + 1) % self._modulus
        self._next = expected
        # One that the stream has not reached after so many others had a damaged counter.
        oldest = self._n_pushed - 3 * self._depth
        self._waiting = {number: entry for number, entry in self._waiting.items() if entry[0] > oldest}
        return ready


def joined(events: list[SampleBlock | Gap]) -> list[SampleBlock | Gap]:
    """Neighbouring blocks of one device as one block, and neighbouring gaps as one gap."""
    merged: list[SampleBlock | Gap] = []
    for event in events:
        match merged[-1:], event:
            case [Gap() as last], Gap():
                merged[-1] = Gap(last.n_samples + event.n_samples)
            case [SampleBlock() as last], SampleBlock():
                merged[-1] = SampleBlock(np.hstack([last.counts, event.counts]), event.uv_per_count)
            case _:
                merged.append(event)
    return merged
