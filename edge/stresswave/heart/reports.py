"""What every heart sensor gives, and the words for its quality. They describe a signal, never a heart."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from stresswave.stream import Gap, SampleBlock

GOOD = "good"
ABSENT = "absent"
"""The sensor is not connected, or its samples are missing."""
LOOSE = "loose"
NO_BEATS = "no_beats"
NOISY = "noisy"
UNEVEN = "uneven"
"""The intervals differ too much to give one rate. Missed and extra beats show as this."""
QUALITIES = (GOOD, ABSENT, LOOSE, NO_BEATS, NOISY, UNEVEN)

MIN_BPM, MAX_BPM = 30.0, 220.0


class Beat(NamedTuple):
    """`t` counts from the detector's first sample. A `clean` beat stands out, and is shaped like the rest."""

    t: float
    clean: bool


@dataclass(frozen=True)
class HeartReport:
    """What a sensor has learnt since its last report, about a second before.

    It counts for the windows that end at `t` or later, in seconds on the EEG's sample clock. `intervals_s`
    are the times from beat to beat, oldest first. `bpm` is a strap's or a watch's own rate, and `fault` one
    of `QUALITIES` if the sensor itself knows of one. `beats` come only from a detector, and no rate depends
    on them, so a recording of reports can leave them out.
    """

    t: float
    intervals_s: tuple[float, ...] = ()
    bpm: float | None = None
    fault: str | None = None
    beats: tuple[Beat, ...] = field(default=(), compare=False, repr=False)


class Merger:
    """Hands out `reports` as the EEG's clock reaches them."""

    def __init__(self, reports: Iterable[HeartReport], sfreq: float) -> None:
        self._reports, self._sfreq, self._n_samples = iter(reports), sfreq, 0
        self._next = next(self._reports, None)

    def before(self, event: SampleBlock | Gap) -> list[HeartReport]:
        self._n_samples += event.n_samples if isinstance(event, Gap) else event.n_times
        due = []
        while self._next is not None and self._next.t * self._sfreq <= self._n_samples:
            due.append(self._next)
            self._next = next(self._reports, None)
        return due
