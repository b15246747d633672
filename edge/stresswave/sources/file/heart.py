"""A recording's ECG or pulse wave as reports, in their places among its EEG."""

from collections.abc import Iterator

from stresswave.errors import InputError
from stresswave.heart import EcgDetector, HeartReport, PulseDetector
from stresswave.heart.reports import ECG, PULSE, Merger
from stresswave.recordings import Recording, Signal
from stresswave.stream import Gap, SampleBlock

_DETECTORS: dict[str, type[EcgDetector | PulseDetector]] = {ECG: EcgDetector, PULSE: PulseDetector}
_NAMES = {ECG: "ECG", PULSE: "pulse wave"}


def heart_signal(recording: Recording, sensor: str) -> Signal:
    """The recording's `ecg` or `pulse`. Raises InputError, with the fix, if it has none."""
    if sensor not in _DETECTORS:
        raise InputError(f"heart must be {' or '.join(_DETECTORS)} for a recording, got {sensor!r}.")
    if signal := recording.signal(sensor):
        return signal
    if other := next(filter(recording.signal, _DETECTORS), None):
        fix = f"Use its {_NAMES[other]} with --heart {other}."
    else:
        fix = f"If an input holds one, call it {'ECG' if sensor == ECG else 'PPG'} in --channels."
    raise InputError(f"{recording.name} has no {_NAMES[sensor]}. {fix}")


def heart_reports(recording: Recording, sensor: str) -> Iterator[HeartReport]:
    """The reports of its `ecg` or `pulse`, timed from the start of its EEG, in constant memory."""
    signal = heart_signal(recording, sensor)
    return _detected(signal, _DETECTORS[sensor](signal.sfreq))


def events_with_heart(recording: Recording, sensor: str) -> Iterator[SampleBlock | Gap | HeartReport]:
    """`recording.events()`, with each report in front of the event that reaches its time."""
    merger = Merger(heart_reports(recording, sensor), recording.sfreq)
    return (each for event in recording.events() for each in (*merger.before(event), event))


def _detected(signal: Signal, detector: EcgDetector | PulseDetector) -> Iterator[HeartReport]:
    shift, position = round(signal.start_s * signal.sfreq), 0
    for at, piece in signal.pieces():
        start = at + shift
        yield from detector.skip(start - position)
        samples = piece[0, max(0, -start) :]
        yield from detector.feed(samples)
        position = max(0, start) + len(samples)
