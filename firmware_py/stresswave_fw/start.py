"""Reads the settings, tests the chip and picks the mode."""

import machine

from stresswave_fw.chip import self_test
from stresswave_fw.chip.ads1299 import ChipError
from stresswave_fw.chip.front_end import FrontEnd
from stresswave_fw.device import settings_file
from stresswave_fw.device.battery import Battery
from stresswave_fw.device.boards import BOARDS
from stresswave_fw.device.device import Device
from stresswave_fw.device.led import Led
from stresswave_fw.device.settings import MAX_INPUTS, Settings
from stresswave_fw.device.watchdog import Watchdog
from stresswave_fw.generated.build import BOARD


def start() -> tuple[Led, Watchdog, Device, list[int]]:
    """The last is the input of each of the model's channels, and is empty for amplifier mode."""
    board = BOARDS[BOARD]
    light, guard = Led(board.pins["LED"]), Watchdog(board)
    settings, problem = settings_file.load()
    settings.name = settings.name or "board-" + machine.unique_id()[-2:].hex()
    rows = []
    if settings.mode == "standalone":
        try:
            rows = _model_inputs(settings)
        except ValueError as error:
            problem = f"Standalone mode is off: {error}."
    front_end = FrontEnd(board, len(settings.channels) if rows else MAX_INPUTS)
    try:
        verdict = self_test.verdict(self_test.measure(front_end, settings, len(settings.channels)))
    except ChipError:
        verdict = ""  # The front end keeps that fault, for as long as it lasts.
    return light, guard, Device(settings, front_end, Battery(board), problem or verdict), rows


def _model_inputs(settings: Settings) -> list[int]:
    from stresswave_fw.generated import model

    if not (model.HAS_ABSOLUTE_HEAD or settings.baseline_seconds):
        raise ValueError("the model needs a baseline")
    rows = []
    for spellings in model.SITES:
        found = [row for row, name in enumerate(settings.channels) if name.lower() in spellings]
        if not found:
            raise ValueError(f"the model needs the channel {spellings[0]}")
        rows.append(found[0])
    return rows
