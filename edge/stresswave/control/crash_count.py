"""Notices a deployed model that ends the process itself, through the out-of-memory killer or the watchdog.

Nothing can be caught then, so the count goes up before each risky step, and down after it.
"""

import json
import threading
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

FORMAT = 1
LIMIT = 3
"""One or two may be a `kill` or a power cut at an unlucky moment."""

_REMEMBERED = 16


class CrashCount:
    """By a model's id. The file is not synced, and a disk that fails only switches the counting off."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._earlier: Counter[str] = Counter()
        self._running: Counter[str] = Counter()
        self._lock = threading.Lock()
        with suppress(OSError, ValueError, TypeError, LookupError, AttributeError):
            stored = json.loads(path.read_bytes())
            if stored["format"] == FORMAT:
                counts = list(stored["crashes"].items())[-_REMEMBERED:]
                self._earlier.update({model: n for model, n in counts if type(n) is int})

    def is_deadly(self, model: str) -> bool:
        return self._earlier[model] >= LIMIT

    @contextmanager
    def risking(self, model: str) -> Iterator[None]:
        self._change(model, +1)
        try:
            yield
        finally:
            self._change(model, -1)

    def forget(self, model: str) -> None:
        if self._earlier[model]:
            self._change(model, 0, forget=True)

    def _change(self, model: str, step: int, *, forget: bool = False) -> None:
        with self._lock, suppress(OSError):
            self._running += Counter({model: step})
            if forget:
                del self._earlier[model]
            if counts := self._earlier + self._running:
                self._path.write_text(json.dumps({"format": FORMAT, "crashes": counts}))
            else:
                self._path.unlink()
