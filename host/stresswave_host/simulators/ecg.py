"""A recording's ECG as further rows of its EEG, for playing on an amplifier's input."""

from collections.abc import Iterator, Sequence

import numpy as np

from stresswave.recordings import Recording
from stresswave.recordings.units import UNITS, voltage_unit
from stresswave.sources.file.heart import heart_signal
from stresswave.stream import Gap, SampleBlock

_USUAL_RANGE_UV = 1000.0
_PLAUSIBLE_RANGE_UV = (50.0, 20_000.0)


def with_ecg(recording: Recording, rows: Sequence[int]) -> Iterator[SampleBlock | Gap]:
    """The recording's events with its ECG put in at `rows`. The ECG is held in memory.

    One whose unit is missing or cannot be right is played at about 1 mV, which any amplifier can take.
    """
    signal = heart_signal(recording, "ecg")
    values = signal.samples()
    present = np.flatnonzero(np.isfinite(values))
    times_s, values = signal.start_s + present / signal.sfreq, values[present]
    size = float(np.ptp(np.percentile(values, [0.5, 99.5]))) or 1.0
    to_uv = UNITS.get(voltage_unit(signal.unit) or "", 0.0)
    if not _PLAUSIBLE_RANGE_UV[0] <= size * to_uv <= _PLAUSIBLE_RANGE_UV[1]:
        values, to_uv = values - np.median(values), _USUAL_RANGE_UV / size
    position = 0
    for event in recording.events():
        if isinstance(event, Gap):
            position += event.n_samples
            yield event
            continue
        ecg_uv = to_uv * np.interp((position + np.arange(event.n_times)) / recording.sfreq, times_s, values)
        position += event.n_times
        places = [row - n_before for n_before, row in enumerate(rows)]
        yield SampleBlock.from_uv(np.insert(event.samples_uv, places, ecg_uv, axis=0))
