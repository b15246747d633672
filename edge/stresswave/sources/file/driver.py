"""A recording, played as if it were an amplifier."""

import os

from stresswave.recordings import read
from stresswave.sources.core.driver import Driver, Options
from stresswave.sources.transports.pacing import paced


def driver(address: str, options: Options) -> Driver:
    # The shell does not expand the ~ in file:~/rest.edf.
    path = os.path.expanduser(address)
    recording = read(path, channels=options.channels, sfreq=options.sfreq, unit=options.unit)
    info = recording.info
    return Driver(path, lambda stop: paced(info, recording.events(), options.speed, stop), live=False)
