"""Restarts the board if the main loop stops, and keeps out of the way of someone at the REPL."""

import os

import machine
from micropython import const

_TYPING = const(0)
if _TYPING:
    from stresswave_fw.device.boards import Board


_PATIENCE_S = const(30)
_STOPPED = "stopped"


class Watchdog:
    """A timer feeds the hardware for as long as the main loop has called `alive` in the last 30 s.

    The loop cannot feed it directly: a name lookup may block for longer than an RP2040's limit of 8.3 s.
    On an ESP32 the lookup holds the timer up too, so there the hardware gets the longer time.
    """

    def __init__(self, board: "Board") -> None:
        rp2 = board.port == "rp2"
        self._left_s = _PATIENCE_S
        self._hardware = machine.WDT(timeout=8000 if rp2 else _PATIENCE_S * 1000)
        self._timer = machine.Timer(-1 if rp2 else 0)
        self._timer.init(period=1000, callback=self._tick)

    def alive(self) -> None:
        self._left_s = _PATIENCE_S

    def _tick(self, _: object) -> None:
        if self._left_s:
            self._left_s -= 1
            self._hardware.feed()


def stay_stopped() -> None:
    """A watchdog cannot be switched off. So let it restart the board, and have that start do nothing."""
    with open(_STOPPED, "w"):
        pass


def was_stopped() -> bool:
    """Whether this start follows `stay_stopped`, with no power cut in between. True only once."""
    try:
        os.remove(_STOPPED)
    except OSError:
        return False
    return bool(machine.reset_cause() != machine.PWRON_RESET)
