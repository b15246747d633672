"""The USB serial port. It is also the REPL's, so Ctrl-C still stops the firmware."""

import select
import sys


class Usb:
    """A write to a computer that has stopped reading gives up after 500 ms. The counter shows the loss."""

    def __init__(self) -> None:
        self._poller = select.poll()
        self._poller.register(sys.stdin, select.POLLIN)
        self._byte = bytearray(1)

    def read(self) -> int:
        """The next byte from the computer, or -1."""
        for _ in self._poller.ipoll(0):
            if sys.stdin.buffer.readinto(self._byte):
                return self._byte[0]
        return -1

    def send(self, data: bytes | bytearray) -> None:
        # The text stream would turn each 0x0A into 0x0D 0x0A.
        sys.stdout.buffer.write(data)

    def restart(self) -> None:
        """A new stream begins. USB keeps nothing from the last one."""

    def ready(self) -> bool:
        return True
