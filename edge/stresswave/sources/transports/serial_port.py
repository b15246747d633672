"""A serial port whose failures are LinkErrors that say what to do."""

import errno
import os
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import serial

from stresswave.sources.core.driver import POLL_S, LinkError

HOLDS_S = 0.4 if sys.platform == "linux" else 0.0
"""Linux hands over up to 4096 bytes in one read, which is half a second of a Cyton, and keeps the rest."""

_READ_BYTES = 16_384
_PILE_BYTES = 128
_MAX_REPLY_BYTES = 8192


class SerialPort:
    def __init__(self, port: serial.Serial, device: str) -> None:
        self._port, self._device = port, device

    def read(self) -> bytes:
        """What has piled up, or else what arrives within `POLL_S`."""
        with self._watch():
            n_waiting = self._port.in_waiting
            return self._port.read(n_waiting if n_waiting >= _PILE_BYTES else _READ_BYTES)

    def write(self, data: bytes) -> None:
        with self._watch():
            self._port.write(data)

    def read_until(self, ending: bytes, timeout_s: float, stop: threading.Event) -> bytes:
        """The last few kilobytes that arrived until `ending` was among them, or the time was up."""
        reply, deadline = b"", time.monotonic() + timeout_s
        while ending not in reply and time.monotonic() < deadline and not stop.is_set():
            reply = reply[-_MAX_REPLY_BYTES:] + self.read()
        return reply

    def drain(self, timeout_s: float) -> None:
        """Throw input away until there has been none for two polls, or the time is up."""
        n_quiet, deadline = 0, time.monotonic() + timeout_s
        while n_quiet < 2 and time.monotonic() < deadline:
            n_quiet = 0 if self.read() else n_quiet + 1

    @contextmanager
    def _watch(self) -> Iterator[None]:
        try:
            yield
        except OSError:
            raise LinkError(
                f"Lost {self._device} on {self._port.port}. Check that it is plugged in and switched on."
            ) from None


@contextmanager
def open_port(path: str, baud: int, device: str, *, farewell: bytes = b"") -> Iterator[SerialPort]:
    """Open `path` at 8N1, for this process alone. `device` is for messages, such as "the Cyton".

    `farewell` is sent on the way out, if the port is still there.
    """
    try:
        port = serial.Serial(path, baud, timeout=POLL_S, write_timeout=1.0, exclusive=True)
    except (OSError, ValueError) as error:
        raise LinkError(explain_refusal(path, device, error)) from None
    try:
        yield SerialPort(port, device)
    finally:
        with suppress(OSError):
            port.write(farewell)
        with suppress(OSError):
            port.close()


def explain_refusal(path: str, device: str, error: Exception) -> str:
    """Why a port did not open, and the fix."""
    code = getattr(error, "errno", None)
    if code in (errno.ENOENT, errno.ENODEV, errno.ENXIO, errno.ENOTDIR):
        return f"There is no port {path}. Plug {device} in; `stresswave scan` lists the ports."
    if code in (errno.EACCES, errno.EPERM):
        return (
            f"No permission to open {path}. Run `sudo usermod -aG {_group_of(path)} $USER`, "
            "then log out and in again."
        )
    if code in (errno.EBUSY, errno.EAGAIN):
        return f"The port {path} is in use by another program. Close that one; `stresswave doctor` names it."
    if code in (errno.EHOSTDOWN, errno.EHOSTUNREACH, errno.ECONNREFUSED, errno.ETIMEDOUT):
        return f"No Bluetooth answer from {device} on {path}. Switch it on and bring it closer."
    if os.path.exists(path) and not Path(path).is_char_device():
        return f"{path} is not a serial port. `stresswave scan` lists the ports; a recording is file:PATH."
    reason = os.strerror(code) if code else str(error)
    return f"Cannot open {path} ({reason}). Unplug {device} and plug it in again."


def _group_of(path: str) -> str:
    with suppress(OSError, KeyError, NotImplementedError):
        if (group := Path(path).group()) != "root":
            return group
    return "dialout"
