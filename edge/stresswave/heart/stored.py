"""A heart sensor's reports as annotations of a recording, like `Heart/1 strap rr=0.75,0.8 bpm=78`."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

from stresswave.choices import SENSORS
from stresswave.heart.reports import QUALITIES, HeartReport

PREFIX = "Heart/1 "
"""With the format's version. A later one shows as ordinary annotations."""

_MAX_INTERVALS = 12
"""In one annotation, so that it fits a record of the file."""


@dataclass(frozen=True)
class StoredHeart:
    """`notes` reads each annotation's onset and text. `start_s` is the first sample's time on their clock."""

    sensor: str
    notes: Callable[[], Iterable[tuple[float, str]]]
    start_s: float = 0.0

    def reports(self) -> Iterator[HeartReport]:
        """Timed from the first sample. What is damaged is left out, like a report that never came."""
        found = (from_text(onset_s - self.start_s, text) for onset_s, text in self.notes())
        return (each[1] for each in found if each is not None and each[0] == self.sensor)


def to_texts(sensor: str, report: HeartReport) -> Iterator[str]:
    """Numbers keep every digit, so that a replay gives the same rates."""
    for start in range(0, len(report.intervals_s) or 1, _MAX_INTERVALS):
        fields = {
            "rr": ",".join(str(float(each)) for each in report.intervals_s[start : start + _MAX_INTERVALS]),
            "bpm": "" if report.bpm is None else str(report.bpm),
            "fault": report.fault,
        }
        yield " ".join([PREFIX + sensor, *(f"{name}={value}" for name, value in fields.items() if value)])


def from_text(t: float, text: str) -> tuple[str, HeartReport] | None:
    """The sensor and its report, or None if `text` is anything else."""
    if not text.startswith(PREFIX):
        return None
    try:
        sensor, *words = text.removeprefix(PREFIX).split()
        fields = dict(word.split("=") for word in words)
        intervals_s = tuple(map(float, fields.pop("rr").split(","))) if "rr" in fields else ()
        bpm = float(fields.pop("bpm")) if "bpm" in fields else None
    except ValueError:
        return None
    fault = fields.pop("fault", None)
    is_sound = fault in (None, *QUALITIES[1:]) and all(map(math.isfinite, (*intervals_s, bpm or 0)))
    if sensor not in SENSORS or fields or not is_sound:
        return None
    return sensor, HeartReport(t, intervals_s, bpm, fault)
