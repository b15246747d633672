"""Collects command bytes into whole commands. Ours and the Cyton's use different letters."""

import time

from micropython import const

_LENGTHS = {"B": 3, "x": 9, "z": 5, "~": 2, "/": 2, "`": 2}
_TIMEOUT_MS = const(1000)


class Commands:
    def __init__(self) -> None:
        self._text = ""
        self._begun_at = time.ticks_ms()

    def feed(self, byte: int) -> str:
        """The command that `byte` completes, or ""."""
        if not self._text:
            self._begun_at = time.ticks_ms()
        self._text += chr(byte)
        if len(self._text) < _LENGTHS.get(self._text[0], 1):
            return ""
        text, self._text = self._text, ""
        return text

    def timed_out(self) -> bool:
        """Drop a command that has been incomplete for a second, and say whether there was one."""
        if not self._text or time.ticks_diff(time.ticks_ms(), self._begun_at) < _TIMEOUT_MS:
            return False
        self._text = ""
        return True
