"""What both modes have: the settings, the front end and the battery."""

import machine

from stresswave_fw.chip import self_test
from stresswave_fw.chip.ads1299 import ChipError
from stresswave_fw.chip.front_end import FrontEnd
from stresswave_fw.device.battery import Battery
from stresswave_fw.device.boards import Board
from stresswave_fw.device.settings import Settings


class Device:
    """`problem` is something that the owner should fix, but that does not stop the board."""

    def __init__(self, board: Board, settings: Settings, n_inputs: int, problem: str = "") -> None:
        self.settings = settings
        self.name = settings.name or "board-" + machine.unique_id()[-2:].hex()
        self.front_end = FrontEnd(board, n_inputs)
        self.battery = Battery(board)
        self.problem = problem
        try:
            results = self_test.measure(self.front_end, settings, len(settings.channels))
        except ChipError:
            return  # The front end keeps that fault, for as long as it lasts.
        self.problem = problem or self_test.verdict(results)
