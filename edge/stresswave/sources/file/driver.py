"""A recording, played as if it were an amplifier."""

import os
import threading

from stresswave.choices import STRAP
from stresswave.recordings import read
from stresswave.sources.core.driver import Connection, Driver, Options
from stresswave.sources.file.heart import has_sensor, heart_reports
from stresswave.sources.transports.pacing import paced


def driver(address: str, options: Options) -> Driver:
    # The shell does not expand the ~ in file:~/rest.edf.
    path = os.path.expanduser(address)
    recording = read(path, channels=options.channels, sfreq=options.sfreq, unit=options.unit)
    info, sensor = recording.info, options.heart
    if sensor == STRAP and not has_sensor(recording, STRAP):
        sensor = None  # A live one is used.
    if sensor:
        heart_reports(recording, sensor)  # Refuses a recording without that signal, before anything starts.

    def connect(stop: threading.Event) -> Connection:
        reports = heart_reports(recording, sensor) if sensor else ()
        return paced(info, recording.events(), options.speed, stop, reports)

    return Driver(path, connect, live=False, replays_strap=sensor == STRAP)
