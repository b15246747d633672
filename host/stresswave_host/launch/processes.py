"""One part as a child process."""

import ctypes
import logging
import os
import secrets
import signal
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import IO, Self

from stresswave.errors import InputError, StresswaveError

STRESSWAVE = (sys.executable, "-m", "stresswave")

_STOP_S = 40.0
"""The dashboard takes up to 30 s over a sitting that is in progress."""
_HANG_S = 60.0
_FIRST_BEAT_S = 180.0
_PR_SET_PDEATHSIG = 1
_log = logging.getLogger(__name__)


class Part:
    """`first_line` is the first that it printed. With `relay`, what it logs is logged here too.

    It holds the descriptors in `holds` for as long as it lives.
    """

    def __init__(
        self,
        name: str,
        command: Sequence[object],
        *,
        environment: Mapping[str, str] = os.environ,
        holds: Sequence[int] = (),
        relay: bool = True,
    ) -> None:
        self.name, self.first_line, self.started = name, "", 0.0
        self._command, self._holds, self._relay = list(map(str, command)), holds, relay
        self._environment = {
            key: value for key, value in environment.items() if not key.startswith(("NOTIFY_", "WATCHDOG_"))
        }
        self._last_words = ""

    def start(self) -> None:
        # In a session of its own it does not get the terminal's Ctrl+C, so the parts can stop in order.
        self._process = subprocess.Popen(
            self._command,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            env=self._environment,
            errors="replace",
            pass_fds=self._holds,
            start_new_session=True,
            preexec_fn=_ending_with_parent(),
        )
        self.started, self._last_words = time.monotonic(), ""
        threading.Thread(target=self._read_output, args=(self._process.stdout,), daemon=True).start()
        self._log_reader = threading.Thread(target=self._read_log, args=(self._process.stderr,), daemon=True)
        self._log_reader.start()

    def exit_code(self) -> int | None:
        return self._process.poll()

    def check(self) -> None:
        """Raises StresswaveError, with its last words, if it has ended."""
        if (code := self.exit_code()) is not None:
            self._log_reader.join(1.0)
            cause = f"Signal {-code} ended it." if code < 0 else self._last_words
            error = InputError if code == InputError.exit_code else StresswaveError
            raise error(f"The {self.name} stopped. {cause}".strip())

    def stop(self) -> None:
        self._process.terminate()
        try:
            self._process.wait(_STOP_S)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    def _read_output(self, output: IO[str]) -> None:
        with output:
            for line in output:
                self.first_line = self.first_line or line.strip()

    def _read_log(self, log: IO[str]) -> None:
        with log:
            for line in filter(None, map(str.strip, log)):
                if line.startswith("error: "):
                    self._last_words = line.removeprefix("error: ")
                elif self._relay:
                    _log.info("%s: %s", self.name, line)
                else:
                    self._last_words = line


class WatchedPart(Part):
    """A part that speaks systemd's watchdog protocol. On Linux it is killed if it falls silent."""

    _socket: socket.socket | None = None

    def start(self) -> None:
        if self._socket is None and sys.platform == "linux":
            name = f"stresswave-{secrets.token_hex(8)}"
            self._socket = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM | socket.SOCK_NONBLOCK)
            self._socket.bind(f"\0{name}")
            self._environment |= {"NOTIFY_SOCKET": f"@{name}", "WATCHDOG_USEC": f"{_HANG_S * 1e6:.0f}"}
        self._heard, self._due = False, time.monotonic() + _FIRST_BEAT_S
        super().start()

    def is_ready(self) -> bool:
        self.exit_code()
        return self._heard or self._socket is None

    def exit_code(self) -> int | None:
        if self._socket is not None and self._process.poll() is None:
            with suppress(BlockingIOError):
                while self._socket.recv(64):
                    self._heard, self._due = True, time.monotonic() + _HANG_S
            if time.monotonic() > self._due:
                _log.warning("The %s hangs.", self.name)
                self._process.kill()
                self._process.wait()
        return super().exit_code()

    def __exit__(self, *_: object) -> None:
        self.stop()
        if self._socket is not None:
            self._socket.close()


def _ending_with_parent() -> Callable[[], object] | None:
    """Without this, `kill -9` of the parent would leave the parts holding the amplifier and the ports."""
    if sys.platform != "linux":
        return None
    prctl = ctypes.CDLL(None).prctl
    return lambda: prctl(_PR_SET_PDEATHSIG, int(signal.SIGTERM))
