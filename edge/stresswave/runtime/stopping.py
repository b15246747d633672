"""SIGINT and SIGTERM as a request that the loop reads, so that nothing is cut off half way."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def stop_on_signals() -> Iterator[threading.Event]:
    """The event is set by a signal. The main thread may only poll it: the handler needs its lock."""
    stop, asked = threading.Event(), False

    def ask(*_: object) -> None:
        nonlocal asked
        if not asked:  # A second signal can interrupt this handler too.
            asked = True
            stop.set()

    numbers = [signal.SIGINT, signal.SIGTERM]
    # A closed terminal or a dropped SSH connection, unless `nohup` has said to carry on.
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:
        numbers.append(signal.SIGHUP)
    before = {number: signal.signal(number, ask) for number in numbers}
    try:
        yield stop
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
