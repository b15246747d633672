"""The start-up test on every input, with its figures."""

from stresswave_fw.chip import self_test
from stresswave_fw.chip.ads1299 import ChipError
from stresswave_fw.chip.front_end import FrontEnd
from stresswave_fw.device import battery, settings, settings_file
from stresswave_fw.device.boards import BOARDS
from stresswave_fw.generated.build import BOARD


def run() -> dict[str, object]:
    chosen, problem = settings_file.load()
    front_end = FrontEnd(BOARDS[BOARD], settings.MAX_INPUTS)
    try:
        results = self_test.measure(front_end, chosen, front_end.chip.n_inputs)
        fault = self_test.verdict(results)
    except ChipError as error:
        results, fault = [], str(error)
    percent = battery.Battery(BOARDS[BOARD]).percent
    return {
        "chip_id": front_end.chip.id,
        "inputs": [{"test_signal_uv": swing, "noise_uv": noise} for swing, noise in results],
        "battery_percent": None if percent == battery.UNKNOWN else percent,
        "fault": fault or problem or None,
    }
