"""Keeps the ADS1299 converting: a chip that stalls or browns out is reset and set up again."""

import time

from micropython import const

from stresswave_fw.chip.ads1299 import ADS1299, ChipError, Setup
from stresswave_fw.chip.sampler import Sampler

_TYPING = const(0)
if _TYPING:
    from stresswave_fw.device.boards import Board

_STALL_MS = const(250)
_RETRY_MS = const(2000)
_NO_DATA = "The ADS1299 gives no samples. Check the DRDY and DOUT wires, and that CLKSEL is high."


class FrontEnd:
    """`fault` is "" while the chip works, and otherwise says what to check."""

    def __init__(self, board: "Board", n_inputs: int) -> None:
        self.chip = ADS1299(board)
        self.sampler = Sampler(self.chip, n_inputs, hard=board.port == "rp2")
        self.fault = ""
        self.n_restarts = 0
        self.listening = False
        self._setup: Setup | None = None
        self._n_read = 0
        self._heard_at = time.ticks_ms()
        try:
            self.chip.reset()
        except ChipError as error:
            self.fault = str(error)

    def start(self, setup: Setup) -> None:
        """Convert with `setup`, counting from 0. If the chip fails, `poll` keeps trying."""
        self.stop()
        self._setup = setup
        ready = self._prepare(setup, reset=bool(self.fault))
        self.sampler.clear()
        if ready:
            self.fault = ""
            self._convert(setup)

    def stop(self) -> None:
        self._setup = None
        self._halt()

    def poll(self) -> None:
        setup, sampler = self._setup, self.sampler
        if setup is None:
            return
        if sampler.n_read != self._n_read:
            self._n_read, self._heard_at = sampler.n_read, time.ticks_ms()
            self.fault = ""
            return
        silent_ms = time.ticks_diff(time.ticks_ms(), self._heard_at)
        if self.listening and silent_ms > _STALL_MS:
            self._halt()
            if self.fault:
                return
            # The first restart comes at once; only if that does not help do they slow down.
            self.fault, silent_ms = _NO_DATA, _RETRY_MS
        if not self.listening:
            sampler.count_missed()
            if silent_ms >= _RETRY_MS:
                self.n_restarts += 1
                if self._prepare(setup, reset=True):
                    self._convert(setup)

    def _prepare(self, setup: Setup, *, reset: bool) -> bool:
        try:
            if reset:
                self.chip.reset()
            self.chip.configure(setup)
        except ChipError as error:
            self.fault = str(error)
            return False
        finally:
            self._n_read, self._heard_at = self.sampler.n_read, time.ticks_ms()
        return True

    def _convert(self, setup: Setup) -> None:
        self.chip.start()
        self.sampler.listen(srb2=setup.srb2)
        self.listening = True

    def _halt(self) -> None:
        if self.listening:
            self.listening = False
            self.sampler.ignore()
            self.chip.stop()
