"""Progress of long work, on standard error: a bar on a terminal, occasional lines elsewhere."""

import logging
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import TypeVar

_log = logging.getLogger(__name__)
_T = TypeVar("_T")
_LINE_EVERY_S = 5.0


@contextmanager
def progress(description: str, total: float) -> Iterator[Callable[[float], None]]:
    """Yield a function that takes the amount of work just done. Silent unless INFO is being logged."""
    if sys.stderr.isatty() and _log.isEnabledFor(logging.INFO):
        from rich.console import Console
        from rich.markup import escape
        from rich.progress import Progress

        with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
            task = bar.add_task(escape(description), total=total)
            yield lambda amount: bar.advance(task, amount)
        return

    done, last_line = 0.0, time.monotonic()

    def advance(amount: float) -> None:
        nonlocal done, last_line
        done += amount
        if time.monotonic() - last_line >= _LINE_EVERY_S:
            last_line = time.monotonic()
            _log.info("%s: %d %%", description, 100 * done / (total or 1))

    yield advance


def track(items: Iterable[_T], description: str, total: int) -> Iterator[_T]:
    """Yield `items`, showing how many of `total` have been taken."""
    with progress(description, total) as advance:
        for item in items:
            yield item
            advance(1)
