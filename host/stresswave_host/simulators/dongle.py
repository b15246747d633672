"""The Cyton's dongle, which loses bytes that follow a command too soon.

It can only send in answer to the board's poll. Until then it holds the command, adds later bytes to that
packet although it has been queued, and then clears it (OpenBCI_Radios.cpp, `processHostRadioCharData`).
"""

import time
from collections.abc import Callable

IDLE_POLL_S = 0.048
STREAMING_POLL_S = 0.004


class Dongle:
    """The worst case: each command has just missed a poll. `lost` holds the last bytes that were cleared."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self.lost = b""
        self._clock = clock
        self._looked_at = self._busy_until = float("-inf")

    def forward(self, data: bytes, board: Callable[[bytes], bytes], *, streaming: bool) -> bytes:
        """The board's reply to what has arrived since the last call, if that gets through."""
        # The wait counts from the earliest that `data` can have come, so a slow computer loses nothing.
        earliest, self._looked_at = self._looked_at, self._clock()
        if not data:
            return b""
        if self._looked_at < self._busy_until:
            self.lost = self.lost[-256:] + data
            return b""
        if not (reply := board(data)):  # A reply shows that the poll has been.
            self._busy_until = earliest + (STREAMING_POLL_S if streaming else IDLE_POLL_S)
        return reply
