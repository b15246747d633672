"""The signals that ask a command to stop, handled so that nothing is cut off half way."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager


def stop_signals() -> list[signal.Signals]:
    numbers = [signal.SIGINT, signal.SIGTERM]
    # A closed terminal or a dropped SSH connection, unless `nohup` has said to carry on.
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:
        numbers.append(signal.SIGHUP)
    return numbers


def interrupt_on_signals() -> None:
    """Make each of them raise KeyboardInterrupt, so that a command tidies up as it does for Ctrl+C."""
    for number in stop_signals():
        signal.signal(number, signal.default_int_handler)


@contextmanager
def stop_on_signals() -> Iterator[threading.Event]:
    """The event is set by a signal. The main thread may only poll it: the handler needs its lock."""
    stop, asked = threading.Event(), False

    def ask(*_: object) -> None:
        nonlocal asked
        if not asked:  # A second signal can interrupt this handler too.
            asked = True
            stop.set()

    before = {number: signal.signal(number, ask) for number in stop_signals()}
    try:
        yield stop
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
