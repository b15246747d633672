"""The pseudo-terminal that a simulated device sits behind, and the thread that plays it."""

import os
import select
import threading
import time
import tty
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Self

import numpy as np

from stresswave.errors import InputError
from stresswave.stream import Gap
from stresswave_host.simulators.firmware import Firmware
from stresswave_host.simulators.playback import Playback, length

_TICK_S = 0.016
"""An FTDI dongle's default latency, so packets come in clumps as they do from one."""
_SETTLE_S = 0.2
"""pyserial empties the input just after it opens a port. Nothing is played until that is over."""
_MAX_PIECE = 500
_MAX_LAG_S = 1.0
_MAX_UNSENT = 1 << 16


class Simulator:
    """A device that is plugged in while the `with` block lasts. `source` is its `--source`.

    The signal advances only while the device streams to a reader, so none of it is missed. `finished` is set
    when all has been sent. `tamper`, if set, turns each list of packets into the bytes that are sent.
    """

    def __init__(
        self,
        kind: str,
        firmware: Firmware,
        playback: Playback,
        channels: tuple[str, ...],
        *,
        speed: float = 1.0,
        link: Path | None = None,
    ) -> None:
        self.kind, self.firmware, self.channels = kind, firmware, channels
        self.finished = threading.Event()
        self.tamper: Callable[[list[bytes]], bytes] | None = None
        self.n_played = 0
        self.port = str(link or "")
        self._playback, self._speed, self._link = playback, speed, link
        self._terminal = ""
        self._error: Exception | None = None
        self._unplugged = threading.Event()
        self._thread: threading.Thread | None = None

    @property
    def source(self) -> str:
        return f"{self.kind}:{self.port}"

    @property
    def t(self) -> float:
        """Seconds of signal that have been played."""
        return self.n_played / self.firmware.sfreq

    def __enter__(self) -> Self:
        self.plug()
        return self

    def __exit__(self, *_: object) -> None:
        self.unplug()
        if self._error is not None:
            raise self._error

    def plug(self) -> None:
        """Appear on a new pseudo-terminal. With a `link`, the port keeps its name."""
        if (link := self._link) is not None and os.path.lexists(link):
            if not (link.is_symlink() and os.readlink(link).startswith(("/dev/pts/", "/dev/ttys"))):
                raise InputError(f"{link} exists already. Choose another --link.")
            link.unlink()
        master, slave = os.openpty()
        try:
            tty.setraw(slave)
            self._terminal = os.ttyname(slave)
            if link is not None:
                link.symlink_to(self._terminal)
        except OSError as error:
            os.close(master)
            raise OSError(error.errno, error.strerror, str(link)) from None
        finally:
            os.close(slave)
        self.port = str(link or self._terminal)
        os.set_blocking(master, False)
        self._unplugged.clear()
        self._thread = threading.Thread(target=self._run, args=(master,), name="simulator", daemon=True)
        self._thread.start()

    def unplug(self) -> None:
        if self._thread is None:
            return
        with suppress(OSError):
            if self._link is not None and os.readlink(self._link) == self._terminal:
                self._link.unlink()
        self._unplugged.set()
        self._thread.join()
        self._thread = None

    def _run(self, master: int) -> None:
        try:
            self._serve(master)
        except Exception as error:  # Such as a recording that turns out to be damaged. `with` raises it.
            self._error = error
            self.finished.set()
        finally:
            os.close(master)

    def _serve(self, master: int) -> None:
        unsent, opened_at, due = b"", None, 0.0
        while not self._unplugged.is_set():
            now = time.monotonic()
            try:
                unsent = unsent[-_MAX_UNSENT:] + self.firmware.receive(_read(master))
                opened_at = opened_at or now
                unsent = unsent[_write(master, unsent) :]
            except OSError:  # Nobody has the port open.
                unsent, opened_at = b"", None
                self._unplugged.wait(_TICK_S)
                continue
            if not self.firmware.streaming or now - opened_at < _SETTLE_S or self.finished.is_set():
                due = now
            elif not unsent:
                due = max(due, now - _MAX_LAG_S)
                rate = self.firmware.sfreq * self._speed
                n_due = min(int((now - due) * rate), _MAX_PIECE) if rate else _MAX_PIECE
                unsent, n_times = self._play(n_due)
                due += n_times / rate if rate else 0.0
                if n_times and (n_times < n_due or n_due == _MAX_PIECE):
                    continue
                unsent = unsent[_write(master, unsent) :]
            select.select([master], [master] if unsent else [], [], _TICK_S)

    def _play(self, n_due: int) -> tuple[bytes, int]:
        if not n_due:
            return b"", 0
        if (piece := self._playback.take(n_due)) is None:
            self.finished.set()
            return b"", 0
        self.n_played += length(piece)
        if isinstance(piece, Gap):
            self.firmware.encode(
                np.zeros((len(self.channels), piece.n_samples))
            )  # Sent, and lost on the air.
            return b"", piece.n_samples
        packets = self.firmware.encode(piece)
        return (self.tamper or b"".join)(packets), len(piece[0])


def _read(master: int) -> bytes:
    try:
        return os.read(master, 4096)
    except BlockingIOError:
        return b""


def _write(master: int, data: bytes) -> int:
    try:
        return os.write(master, data) if data else 0
    except OSError:  # The buffer is full, or the reader has gone, which the next read shows.
        return 0
