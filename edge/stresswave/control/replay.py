"""Replay protection for commands, with no wall clock and no writes to disk.

A command names the run that it is for, and when it expires on that run's own clock. So it is void after a
restart or a minute, and only the last minute's need to be remembered.
"""

from collections.abc import Callable

from stresswave.control.orders import LIFETIME_S, Order, Refusal

_MEMORY_S = 2 * LIFETIME_S


class ReplayGuard:
    def __init__(self, run: str, uptime_s: Callable[[], float]) -> None:
        self._run, self._uptime_s = run, uptime_s
        self._seen: dict[bytes, float] = {}

    def check_unseen(self, order: Order) -> None:
        now = self._uptime_s()
        while self._seen and now - self._seen[oldest := next(iter(self._seen))] > _MEMORY_S:
            del self._seen[oldest]
        if order.digest in self._seen:
            raise Refusal("replayed", "The device has had this very command before. Send a new one.")
        self._seen[order.digest] = now

    def check_fresh(self, order: Order) -> None:
        left_s = order.get("expires_s", float) - self._uptime_s()
        if order.get("run", str) != self._run or not 0 < left_s < _MEMORY_S:
            raise Refusal("expired", "The command is old, or is for an earlier run. Send a new one.")
