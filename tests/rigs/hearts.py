"""A person's real ECG and beats beside their EEG, and beats as a strap reports them."""

from functools import cache

import edfio
import numpy as np

from rigs import needs
from stresswave.heart import EcgDetector, HeartReport


@cache
def ecg(subject, rest_s):
    """Microvolts at 500 Hz, to go with `eeg.sitting`."""
    rest, task = (edfio.read_edf(needs.data(f"eegmat/Subject{subject}_{part}.edf")) for part in (1, 2))
    return 1000 * np.concatenate(
        [rest.get_signal("ECG ECG").data[: rest_s * 500], task.get_signal("ECG ECG").data[:-1000]]
    )


def beats_of(samples, sfreq=500):
    return np.array([beat.t for report in EcgDetector(sfreq).feed(samples) for beat in report.beats])


def faster(beats_s, from_s, bpm):
    """From `from_s` on, `bpm` more beats a minute, with the same rise and fall."""
    count = np.arange(len(beats_s)) + np.maximum(beats_s - from_s, 0) * bpm / 60
    return np.interp(np.arange(int(count[-1]) + 1), count, beats_s)


def strap_reports(beats_s):
    ended = np.ceil(beats_s[1:])
    return [
        HeartReport(float(t), tuple(np.diff(beats_s)[ended == t].tolist()))
        for t in range(1, int(ended[-1]) + 1)
    ]
