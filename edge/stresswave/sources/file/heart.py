"""A recording's ECG, pulse wave or stored reports, as reports in their places among its EEG."""

from collections.abc import Iterator

from stresswave.choices import ECG, PULSE, STRAP
from stresswave.errors import InputError
from stresswave.heart import EcgDetector, HeartReport, PulseDetector
from stresswave.heart.reports import Merger
from stresswave.recordings import Recording, Signal
from stresswave.source_kinds import parse_heart
from stresswave.stream import Gap, SampleBlock

_DETECTORS: dict[str, type[EcgDetector | PulseDetector]] = {ECG: EcgDetector, PULSE: PulseDetector}
_NAMES = {ECG: "ECG", PULSE: "pulse wave", STRAP: "heart-rate strap"}

AS_RECORDED = "as recorded"
"""In place of a sensor: the one that was in use while the recording was made, if any was."""


def has_sensor(recording: Recording, sensor: str) -> bool:
    return bool(recording.signal(sensor) or (recording.heart and recording.heart.sensor == sensor))


def heart_signal(recording: Recording, sensor: str) -> Signal:
    """The recording's `ecg` or `pulse`. Raises InputError, with the fix, if it has none."""
    if sensor not in _DETECTORS:
        raise InputError(f"heart must be {' or '.join(_DETECTORS)} for a recording, got {sensor!r}.")
    if signal := recording.signal(sensor):
        return signal
    raise _lacking(recording, sensor)


def heart_reports(recording: Recording, sensor: str) -> Iterator[HeartReport]:
    """The sensor's reports, timed from the start of the EEG, in constant memory.

    Beats are found anew if the recording has the wave. Raises InputError at once if it lacks the sensor.
    """
    if sensor == AS_RECORDED:
        return heart_reports(recording, recording.heart.sensor) if recording.heart else iter(())
    sensor, _ = parse_heart(sensor)
    if sensor in _DETECTORS and (signal := recording.signal(sensor)):
        return _detected(signal, _DETECTORS[sensor](signal.sfreq))
    if recording.heart is None or recording.heart.sensor != sensor:
        raise _lacking(recording, sensor)
    return recording.heart.reports()


def events_with_heart(recording: Recording, sensor: str) -> Iterator[SampleBlock | Gap | HeartReport]:
    """`recording.events()`, with each report in front of the event that reaches its time."""
    merger = Merger(heart_reports(recording, sensor), recording.sfreq)
    return (each for event in recording.events() for each in (*merger.before(event), event))


def _lacking(recording: Recording, sensor: str) -> InputError:
    if other := next((each for each in _NAMES if each != sensor and has_sensor(recording, each)), None):
        fix = f"Use its {_NAMES[other]} with --heart {other}."
    elif sensor == STRAP:
        fix = "Record with --heart strap, or leave --heart out."
    else:
        fix = f"If an input holds one, call it {'ECG' if sensor == ECG else 'PPG'} in --channels."
    return InputError(f"{recording.name} has no {_NAMES[sensor]}. {fix}")


def _detected(signal: Signal, detector: EcgDetector | PulseDetector) -> Iterator[HeartReport]:
    shift, position = round(signal.start_s * signal.sfreq), 0
    for at, piece in signal.pieces():
        start = at + shift
        yield from detector.skip(start - position)
        samples = piece[0, max(0, -start) :]
        yield from detector.feed(samples)
        position = max(0, start) + len(samples)
