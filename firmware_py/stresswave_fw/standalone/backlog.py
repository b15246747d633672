"""The states that the broker has yet to confirm, packed into a fixed buffer."""

import struct
import time

from micropython import const

from stresswave_fw.decision.states import Decision

CAPACITY = const(150)
"""Five minutes, after which the edge too no longer sends a state on its `state` topic."""

_SCALE = const(10_000)


class Backlog:
    """The states from `first_seq` up to `next_seq`. When it is full the oldest is dropped, and counted."""

    def __init__(self, n_channels: int) -> None:
        self.first_seq = self.next_seq = self.n_dropped = 0
        self._layout = f"<IHHB{n_channels}s"
        self._size = struct.calcsize(self._layout)
        self._buffer = bytearray(CAPACITY * self._size)
        self._detail = ""

    def put(self, decision: Decision) -> None:
        if self.next_seq - self.first_seq == CAPACITY:
            self.first_seq += 1
            self.n_dropped += 1
        probabilities = round(decision.p_stress * _SCALE), round(decision.p_window * _SCALE)
        fields = time.ticks_ms(), probabilities[0], probabilities[1], decision.state, decision.quality
        struct.pack_into(self._layout, self._buffer, self.next_seq % CAPACITY * self._size, *fields)
        self._detail = decision.detail
        self.next_seq += 1

    def oldest(self) -> tuple[Decision, int]:
        """The state `first_seq`, and its age in milliseconds. Only the newest keeps its detail."""
        at = self.first_seq % CAPACITY * self._size
        made_at, p_stress, p_window, state, quality = struct.unpack_from(self._layout, self._buffer, at)
        decision = Decision(state, quality, self._detail if self.first_seq == self.next_seq - 1 else "")
        decision.p_stress, decision.p_window = p_stress / _SCALE, p_window / _SCALE
        return decision, time.ticks_diff(time.ticks_ms(), made_at)

    def confirm(self, seq: int) -> None:
        self.first_seq = max(self.first_seq, seq + 1)
