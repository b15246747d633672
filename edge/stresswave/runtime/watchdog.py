"""systemd's notification protocol (sd_notify): one datagram for each message."""

import logging
import os
import socket
import time

_log = logging.getLogger(__name__)


class Watchdog:
    """Tells systemd that the monitor is alive. Outside a service it does nothing."""

    def __init__(self) -> None:
        address = os.environ.get("NOTIFY_SOCKET", "")
        self._address = "\0" + address[1:] if address.startswith("@") else address
        limit_us = os.environ.get("WATCHDOG_USEC", "")
        is_ours = os.environ.get("WATCHDOG_PID", str(os.getpid())) == str(os.getpid())
        self._every_s = int(limit_us) / 4e6 if limit_us.isdecimal() and is_ours else None
        self._due = 0.0

    def ready(self) -> None:
        self._send("READY=1")

    def beat(self) -> None:
        """Call it as often as is convenient, from the loop whose hanging should cause a restart."""
        if self._every_s is not None and (now := time.monotonic()) >= self._due:
            self._due = now + self._every_s
            self._send("WATCHDOG=1")

    def stopping(self) -> None:
        self._send("STOPPING=1")

    def _send(self, message: str) -> None:
        if not self._address:
            return
        try:
            with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as sender:
                sender.setblocking(False)
                sender.sendto(message.encode(), self._address)
        except OSError as error:
            _log.debug("systemd was not told %s: %s", message, error)
