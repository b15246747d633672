"""Synthetic EEG as a source, for trying everything with no hardware."""

import threading
from collections.abc import Iterator

from stresswave.choices import ECG, PULSE
from stresswave.heart import HeartReport, PulseDetector
from stresswave.signal.windowing import rate_ratio
from stresswave.sources.core.driver import Connection, Driver, Options
from stresswave.sources.core.wiring import is_ecg, is_unused
from stresswave.sources.simulated.heart import synthetic_inputs, synthetic_pulse
from stresswave.sources.simulated.synthetic import SITES
from stresswave.sources.transports.pacing import paced
from stresswave.stream import StreamInfo

_PULSE_SFREQ = 64.0


def driver(address: str, options: Options) -> Driver:
    names = tuple(name for name in options.channels or SITES if not is_unused(name))
    if options.heart == ECG and not any(map(is_ecg, names)):
        names += ("ECG",)
    info = StreamInfo(names, options.sfreq or 250.0, "Synthetic EEG", simulated=True)
    rate_ratio(info.sfreq)  # Refuses a rate that cannot be analysed.

    def connect(stop: threading.Event) -> Connection:
        reports = _pulse_reports() if options.heart == PULSE else ()
        return paced(info, synthetic_inputs(names, info.sfreq), options.speed, stop, reports)

    return Driver("synthetic EEG", connect, live=False)


def _pulse_reports() -> Iterator[HeartReport]:
    detector = PulseDetector(_PULSE_SFREQ)
    return (report for samples in synthetic_pulse(_PULSE_SFREQ) for report in detector.feed(samples))
