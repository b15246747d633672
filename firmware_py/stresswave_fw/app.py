"""Start-up and the main loop."""

import sys
import time

import machine

from stresswave_fw.device import led, settings, watchdog
from stresswave_fw.device.battery import LOW_PERCENT
from stresswave_fw.device.boards import BOARDS, Board
from stresswave_fw.device.device import Device
from stresswave_fw.generated.build import BOARD

TYPE_CHECKING = False
if TYPE_CHECKING:
    from stresswave_fw.amplifier.mode import Amplifier
    from stresswave_fw.standalone.mode import Standalone


def main() -> None:
    """Runs until Ctrl-C. Any other failure is printed, and restarts the board."""
    if watchdog.was_stopped():
        print("Stresswave is stopped. Reset the board to start it again.")
        return
    try:
        _run(BOARDS[BOARD])
    except KeyboardInterrupt:
        watchdog.stay_stopped()
    except Exception as error:
        sys.print_exception(error)
        time.sleep_ms(2000)
        machine.reset()


def _run(board: Board) -> None:
    light, guard = led.Led(board.pins["LED"]), watchdog.Watchdog(board)
    device, mode = _start(board)
    front_end, battery = device.front_end, device.battery
    try:
        while True:
            front_end.poll()
            mode.poll()
            battery.poll()
            light.show(_pattern(device, mode.pattern()))
            guard.alive()
            time.sleep_ms(4)
    finally:
        front_end.stop()
        mode.close()


def _start(board: Board) -> "tuple[Device, Amplifier | Standalone]":
    """Only the mode in use is imported: the heap has no room for both."""
    chosen, problem = settings.load()
    if chosen.mode == "standalone":
        from stresswave_fw.standalone.inputs import model_inputs

        try:
            rows = model_inputs(chosen)
        except ValueError as error:
            problem = f"Standalone mode is off: {error}."
        else:
            from stresswave_fw.standalone.mode import Standalone

            device = Device(board, chosen, len(chosen.channels))
            return device, Standalone(device, rows)

    from stresswave_fw.amplifier.mode import Amplifier

    device = Device(board, chosen, settings.MAX_INPUTS, problem)
    return device, Amplifier(device)


def _pattern(device: Device, usual: int) -> int:
    if device.front_end.fault:
        return led.CHIP_FAULT
    if device.battery.percent <= LOW_PERCENT:
        return led.LOW_BATTERY
    return led.PROBLEM if device.problem else usual
