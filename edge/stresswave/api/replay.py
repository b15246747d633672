"""A recording through the signal path, in constant memory."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TypeVar

from stresswave.api.streaming import ModelLike, model_for
from stresswave.channels import find_channels
from stresswave.decision import Decision, Monitor
from stresswave.errors import InputError
from stresswave.heart.reports import HeartReport, Merger
from stresswave.recordings import Recording
from stresswave.signal import WINDOW_S, SignalPath, SignalSettings, Window
from stresswave.sources.file.heart import heart_reports
from stresswave.stream import Gap, SampleBlock, StreamInfo

_T = TypeVar("_T")
_STEP_S = 60


def classify(
    recording: Recording,
    model: ModelLike = None,
    *,
    baseline_s: float = 60.0,
    hop_s: float = WINDOW_S,
    heart: str | None = None,
) -> Iterator[Decision]:
    """The decision for each window, as `stresswave classify` gives it. Arguments as in `StreamClassifier`.

    `heart` is the recording's `ecg` or `pulse`, or the `strap` that it was recorded with.
    """
    check_length(recording)
    monitor = Monitor(
        model_for(model, recording.channels),
        recording.info,
        baseline_s=baseline_s,
        hop_s=hop_s,
        heart=bool(heart),
    )
    return decisions(recording, monitor, heart)


def decisions(recording: Recording, monitor: Monitor, heart: str | None) -> Iterator[Decision]:
    """Raises InputError at once if the recording lacks that heart sensor."""
    reports: Iterable[HeartReport] = heart_reports(recording, heart) if heart else ()
    merger = Merger(reports, recording.sfreq)

    def feed(event: SampleBlock | Gap) -> list[Decision]:
        for report in merger.before(event):
            monitor.feed(report)
        return monitor.feed(event)

    return replay(recording, feed)


def windows(
    recording: Recording,
    *,
    channels: Sequence[str] | None = None,
    hop_s: float = WINDOW_S,
    settings: SignalSettings | None = None,
) -> Iterator[Window]:
    """Each two seconds of `channels` (by default all), filtered, at 256 Hz, with its quality."""
    check_length(recording)
    names = recording.channels if channels is None else tuple(channels)
    rows = find_channels(names, recording.channels, where=recording.name)
    path = SignalPath(StreamInfo(names, recording.sfreq), settings, hop_s=hop_s)

    def feed(event: SampleBlock | Gap) -> list[Window]:
        return path.feed(event if isinstance(event, Gap) else SampleBlock(event.counts[rows]))

    return replay(recording, feed)


def check_length(recording: Recording) -> None:
    """Raise InputError unless the recording has usable EEG for at least one window."""
    if (recorded_s := recording.n_samples / recording.info.sfreq) < WINDOW_S:
        raise InputError(
            f"{recording.name} is too short: it has {recorded_s:.3g} s of EEG, and one window takes "
            f"{WINDOW_S:g} s. Give a longer recording."
        )


def replay(recording: Recording, feed: Callable[[SampleBlock | Gap], Iterable[_T]]) -> Iterator[_T]:
    """Feed a minute at a time, so that a gap of hours does not give all its windows in one list."""
    step = round(_STEP_S * recording.sfreq)
    for event in recording.events():
        if isinstance(event, Gap):
            for start in range(0, event.n_samples, step):
                yield from feed(Gap(min(step, event.n_samples - start)))
        else:
            for start in range(0, event.n_times, step):
                yield from feed(SampleBlock(event.counts[:, start : start + step]))
