"""Cuts a manifest's lines into trials, and measures the body in each."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

from stresswave.errors import InputError
from stresswave.recordings import Recording
from stresswave.recordings.reading import read_listed
from stresswave.signal import WINDOW_S
from stresswave_host.choices import TRIAL_S
from stresswave_host.datasets.manifest import Segment
from stresswave_host.labelling.body import Body, Measurement
from stresswave_host.labelling.wristbands import Wristband
from stresswave_host.parallel import run_all

MAX_TRIALS = 10_000

_PARALLEL_FROM_RECORDINGS = 100


@dataclass(frozen=True, eq=False)
class Trial:
    """A stretch of `segment` that is kept or dropped as a whole."""

    segment: Segment
    start_s: float
    end_s: float
    body: Measurement

    @property
    def middle_s(self) -> float:
        return (self.start_s + self.end_s) / 2


def load_trials(
    segments: Sequence[Segment],
    *,
    trial_s: float = TRIAL_S,
    wristbands: Mapping[Path, Wristband] | None = None,
    channels: Sequence[str] | None = None,
    sfreq: float | None = None,
    unit: str | None = None,
) -> list[Trial]:
    """In the manifest's order. `wristbands` has the recordings whose body signals are in another file."""
    by_path: dict[Path, list[Segment]] = {}
    for segment in segments:
        by_path.setdefault(segment.path, []).append(segment)
    jobs = [
        (group, trial_s, (wristbands or {}).get(path), channels, sfreq, unit)
        for path, group in by_path.items()
    ]
    results = run_all(
        _measure, jobs, "Measuring body signals", parallel=len(jobs) >= _PARALLEL_FROM_RECORDINGS
    )
    measured = {path: iter(result) for path, result in zip(by_path, results, strict=True)}
    trials = [trial for segment in segments for trial in next(measured[segment.path])]
    _check_count(len(trials))
    return trials


def cut(start_s: float, end_s: float, trial_s: float) -> list[tuple[float, float]]:
    """Nearly equal parts of about `trial_s`, cut between EEG windows so that no window is lost.

    Equal lengths matter: variances grow with length, and would give away a class whose lines are longer.
    """
    n_trials = max(1, round((end_s - start_s) / trial_s))
    inner = (start_s + (end_s - start_s) * k / n_trials for k in range(1, n_trials))
    return list(pairwise([start_s, *(round(t / WINDOW_S) * WINDOW_S for t in inner), end_s]))


def segments_of(trials: Sequence[Trial]) -> list[Segment]:
    """The manifest of these trials. Neighbours from one line are joined again."""
    joined: list[Segment] = []
    last: Trial | None = None
    for trial in trials:
        if last and last.segment is trial.segment and last.end_s == trial.start_s:
            joined[-1] = replace(joined[-1], end_s=trial.end_s)
        else:
            joined.append(replace(trial.segment, start_s=trial.start_s, end_s=trial.end_s))
        last = trial
    return joined


def _measure(
    segments: Sequence[Segment],
    trial_s: float,
    wristband: Wristband | None,
    channels: Sequence[str] | None,
    sfreq: float | None,
    unit: str | None,
) -> list[list[Trial]]:
    """`segments` all lie in one recording."""
    recording = read_listed(segments[0].path, channels=channels, sfreq=sfreq, unit=unit)
    spans = [cut(*_span(segment, recording), trial_s) for segment in segments]
    _check_count(sum(map(len, spans)))
    source, offset_s = wristband.open(recording) if wristband else (recording, 0.0)
    body = Body.of(source)
    return [
        [Trial(segment, start, end, body.measure(start + offset_s, end + offset_s)) for start, end in parts]
        for segment, parts in zip(segments, spans, strict=True)
    ]


def _span(segment: Segment, recording: Recording) -> tuple[float, float]:
    start_s, length_s = segment.start_s or 0.0, round(recording.duration_s, 6)
    if start_s >= length_s:
        raise InputError(
            f"Line {segment.line} of the manifest starts at {start_s:g} s, but {segment.path.name} ends at "
            f"{length_s:g} s. Correct start_s, or remove the line."
        )
    return start_s, min(segment.end_s or length_s, length_s)


def _check_count(n_trials: int) -> None:
    if n_trials > MAX_TRIALS:
        raise InputError(
            f"The manifest makes over {MAX_TRIALS:,} trials, the limit. Raise --trial-seconds, or split it."
        )
