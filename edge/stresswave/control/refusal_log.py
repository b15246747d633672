"""Logs refused orders at a limited rate. Anyone who may publish can cause one, and a log wears an SD card."""

import logging
import threading
import time
from collections import Counter
from collections.abc import Callable

EVERY_S = 60.0
_log = logging.getLogger(__name__)


class RefusalLog:
    """One line a minute for each reason, so that a flood of one kind hides no other."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._logged_at: dict[str, float] = {}
        self._unlogged: Counter[str] = Counter()
        self._lock = threading.Lock()

    def add(self, reason: str, message: str) -> None:
        with self._lock:
            now = self._clock()
            if now - self._logged_at.get(reason, now - EVERY_S) < EVERY_S:
                self._unlogged[reason] += 1
                return
            self._logged_at[reason], n_unlogged = now, self._unlogged.pop(reason, 0)
        others = f" {n_unlogged:,} more of this kind were not logged." if n_unlogged else ""
        _log.warning("Refused an order (%s): %s%s", reason, message, others)
