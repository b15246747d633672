"""What both modes have: the settings, the front end and the battery."""

from stresswave_fw.chip.front_end import FrontEnd
from stresswave_fw.device.battery import Battery
from stresswave_fw.device.settings import Settings


class Device:
    """`problem` is something that the owner should fix, but that does not stop the board."""

    def __init__(self, settings: Settings, front_end: FrontEnd, battery: Battery, problem: str) -> None:
        self.settings = settings
        self.name = settings.name
        self.front_end = front_end
        self.battery = battery
        self.problem = problem
