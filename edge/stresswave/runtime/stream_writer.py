"""Standard output and error, written by a thread, so that a reader who stops reading stops nothing else."""

import io
import logging
import os
import queue
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from typing import TextIO

WAITING_LIMIT = 1000
_PATIENCE_S = 1.0


class StreamWriter(io.TextIOBase):
    """Each `write` goes out whole or is counted in `dropped`. After a failure, `error` is set and all are.

    While `must_wait()` is true nothing is dropped, and a slow reader holds the writer up.
    """

    def __init__(self, stream: TextIO, must_wait: Callable[[], bool] = lambda: False) -> None:
        self.dropped = 0
        self.stalled = False
        self.error: OSError | None = None
        self._stream, self._must_wait = stream, must_wait
        self._waiting: queue.Queue[str | None] = queue.Queue(WAITING_LIMIT)
        self._n_written = 0
        self._thread = threading.Thread(target=self._work, name="output", daemon=True)
        self._thread.start()

    @property
    def encoding(self) -> str:  # type: ignore[override]
        return self._stream.encoding or "utf-8"

    def isatty(self) -> bool:
        return self._stream.isatty()

    def fileno(self) -> int:
        return self._stream.fileno()

    def write(self, text: str) -> int:
        while self.error is None:
            try:
                self._waiting.put(text, timeout=0 if self.stalled else _PATIENCE_S)
            except queue.Full:
                if not self._must_wait():
                    self.stalled = True
                    break
            else:
                self.stalled = self.stalled and self._waiting.qsize() > WAITING_LIMIT // 2
                return len(text)
        self.dropped += 1
        return len(text)

    def close(self) -> None:
        """Wait for what is queued, for as long as the reader keeps taking it."""
        if self.closed:
            return
        super().close()
        n_written, moved_at, told = -1, 0.0, False
        while self._thread.is_alive():
            if n_written != self._n_written or self._must_wait():
                n_written, moved_at = self._n_written, time.monotonic()
            elif time.monotonic() - moved_at > 2 * _PATIENCE_S:
                return
            if not told:
                with suppress(queue.Full):
                    self._waiting.put_nowait(None)
                    told = True
            self._thread.join(0.05)

    def _work(self) -> None:
        while (text := self._waiting.get()) is not None:
            try:
                self._send(text)
            except OSError as error:
                self.error = self.error or error
            self._n_written += 1

    def _send(self, text: str) -> None:
        try:
            descriptor = self._stream.fileno()
        except io.UnsupportedOperation:
            descriptor = None
        if descriptor is None or sys.platform == "win32":  # Its console takes text, not bytes.
            self._stream.write(text)
            self._stream.flush()
            return
        # Not through `stream`: Python cannot shut down while a stuck thread holds that one's lock.
        left = text.encode(self.encoding, "replace")
        while left:
            try:
                left = left[os.write(descriptor, left) :]
            except BlockingIOError:
                time.sleep(0.05)


@contextmanager
def logging_in_the_background() -> Iterator[None]:
    handlers = [
        handler
        for handler in logging.getLogger().handlers
        if isinstance(handler, logging.StreamHandler) and handler.stream is sys.stderr
    ]
    with closing(StreamWriter(sys.stderr)) as writer:
        for handler in handlers:
            handler.setStream(writer)
        try:
            yield
        finally:
            for handler in handlers:
                handler.setStream(sys.stderr)
