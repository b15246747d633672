"""The main loop."""

import gc
import sys
import time

import machine
from micropython import const

from stresswave_fw.device import led, watchdog
from stresswave_fw.device.battery import LOW_PERCENT
from stresswave_fw.device.device import Device

_TYPING = const(0)
if _TYPING:
    from stresswave_fw.amplifier.mode import Amplifier
    from stresswave_fw.standalone.mode import Standalone

_START_UP_ONLY = "start chip.self_test device.boards device.settings_file"


def main() -> None:
    """Runs until Ctrl-C. Any other failure is printed, and restarts the board."""
    if watchdog.was_stopped():
        print("Stresswave is stopped. Reset the board to start it again.")
        return
    try:
        _run()
    except KeyboardInterrupt:
        watchdog.stay_stopped()
    except Exception as error:
        sys.print_exception(error)
        time.sleep_ms(2000)
        machine.reset()


def _run() -> None:
    # Collecting often while loading packs what lasts tightly, where it would be strewn among garbage.
    gc.threshold(1024)
    light, guard, device, rows = _start()
    _unload(_START_UP_ONLY)
    mode = _mode(device, rows)
    gc.threshold(-1)
    try:
        while True:
            device.front_end.poll()
            mode.poll()
            device.battery.poll()
            light.show(_pattern(device, mode.pattern()))
            guard.alive()
            time.sleep_ms(4)
    finally:
        device.front_end.stop()
        mode.close()


def _start() -> tuple[led.Led, watchdog.Watchdog, Device, list[int]]:
    from stresswave_fw.start import start

    return start()


def _mode(device: Device, rows: list[int]) -> "Standalone | Amplifier":
    """Only the mode in use is imported: the heap has no room for both."""
    if rows:
        from stresswave_fw.standalone.mode import Standalone

        return Standalone(device, rows)
    from stresswave_fw.amplifier.mode import Amplifier

    return Amplifier(device)


def _unload(modules: str) -> None:
    """Code lives on the heap, for as long as anything refers to it."""
    for module in modules.split():
        name = "stresswave_fw." + module
        package, _, attribute = name.rpartition(".")
        del sys.modules[name]
        delattr(sys.modules[package], attribute)
    gc.collect()


def _pattern(device: Device, usual: int) -> int:
    if device.front_end.fault:
        return led.CHIP_FAULT
    if device.battery.percent <= LOW_PERCENT:
        return led.LOW_BATTERY
    return led.PROBLEM if device.problem else usual
