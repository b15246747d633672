"""Synthetic EEG as a source, for trying everything with no hardware."""

from stresswave.signal.windowing import rate_ratio
from stresswave.sources.core.driver import Driver, Options
from stresswave.sources.simulated.synthetic import SITES, synthetic_eeg
from stresswave.sources.transports.pacing import paced
from stresswave.stream import StreamInfo


def driver(address: str, options: Options) -> Driver:
    info = StreamInfo(options.channels or SITES, options.sfreq or 250.0, "Synthetic EEG", simulated=True)
    rate_ratio(info.sfreq)  # Refuses a rate that cannot be analysed.
    return Driver(
        "synthetic EEG",
        lambda stop: paced(info, synthetic_eeg(info.channels, info.sfreq), options.speed, stop),
        live=False,
    )
