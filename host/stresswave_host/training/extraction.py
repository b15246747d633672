"""One recording's windows and features, through the edge's own signal path."""

import zlib
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stresswave.channels import find_channels
from stresswave.decision.heart_rates import WindowRates
from stresswave.errors import InputError
from stresswave.features import FeaturePlan
from stresswave.model.bundle import MAX_PREDICTORS
from stresswave.recordings import Recording
from stresswave.recordings.reading import read_listed
from stresswave.signal import WINDOW_S, SignalSettings, Window
from stresswave.signal.path import WindowMaker
from stresswave.signal.quality import BLINK, FLAT
from stresswave.signal.windowing import RawWindow, Windower
from stresswave.sources.file.heart import heart_reports
from stresswave.stream import SampleBlock
from stresswave_host.datasets.manifest import Segment
from stresswave_host.fitting.augmentation import Augment, augmented, with_gains

DRIFT_GAINS = (0.8, 1.2)

Disturbance = Callable[[Segment], Callable[[SampleBlock], SampleBlock]]
"""For tests of robustness: given a recording's first segment, returns what to do to each of its blocks."""


@dataclass(frozen=True)
class Extraction:
    """What to compute. The first plan has all the channels, and the others some of them.

    `read_channels`, `sfreq` and `unit` are the user's options for reading a recording. `drift` asks for
    the calm a second time, with each of a sitting's channels at one of `DRIFT_GAINS`. `heart` is the sensor
    whose rate is wanted, as in `heart_reports`.
    """

    signal: SignalSettings
    plans: tuple[FeaturePlan, ...]
    hop_s: float = WINDOW_S
    n_augmented: int = 0
    read_channels: tuple[str, ...] | None = None
    sfreq: float | None = None
    unit: str | None = None
    disturbance: Disturbance | None = None
    augment: Augment | None = None
    drift: bool = False
    heart: str | None = None


@dataclass(frozen=True, eq=False)
class SegmentWindows:
    """The windows that lie wholly inside a segment.

    `features` has an array for each plan, (n_windows, 1 + n_augmented, n_features), which is zero where
    `usable` is false. `n_padding` counts windows that were left out as a file's flat padding, and `faults`
    how often each channel and quality word spoilt a window. `drifted` is (n_windows, n_features) for the
    first plan, and NaN where it was not asked for or the window was rejected.
    `bpm` is the heart rate, or NaN.
    """

    t: NDArray[np.float64]
    usable: NDArray[np.bool_]
    blink: NDArray[np.bool_]
    features: tuple[NDArray[np.float64], ...]
    n_padding: int
    faults: Counter[tuple[str, str]]
    drifted: NDArray[np.float64]
    bpm: NDArray[np.float64]


class _Row(NamedTuple):
    t: float
    faults: list[tuple[str, str]]
    blink: bool
    features: list[NDArray[np.float64]]
    drifted: NDArray[np.float64] | None = None
    bpm: float | None = None


def extract(segments: Sequence[Segment], extraction: Extraction) -> list[SegmentWindows]:
    """`segments` all lie in one recording, which is read once."""
    path, channels = segments[0].path, extraction.plans[0].channels
    recording = read_listed(
        path, channels=extraction.read_channels, sfreq=extraction.sfreq, unit=extraction.unit
    )
    make_window = WindowMaker(channels, range(len(channels)), recording.sfreq, extraction.signal)
    rows: list[list[_Row]] = [[] for _ in segments]
    augment = extraction.augment or augmented
    flat_since = last_s = 0.0
    rates = WindowRates(recording.sfreq)
    for report in heart_reports(recording, extraction.heart) if extraction.heart else ():
        rates.add(report)
    for raw in _raw_windows(recording, segments[0], extraction):
        window, bpm = make_window(raw), rates.reading(raw).bpm
        flat_since, last_s = (flat_since or window.t) if set(window.quality) == {FLAT} else 0.0, window.t
        inside = [index for index, segment in enumerate(segments) if _holds(segment, window)]
        if inside:
            copies = (augment(raw, channels, recording.sfreq, n) for n in range(extraction.n_augmented))
            row = _row(window, map(make_window, copies), extraction)._replace(bpm=bpm)
            if extraction.drift and segments[inside[0]].label == "calm" and window.t % WINDOW_S == 0:
                moved = (
                    window
                    if row.faults
                    else make_window(with_gains(raw, _gains(segments[inside[0]], len(channels))))
                )
                row = row._replace(drifted=extraction.plans[0](moved.samples) if all(moved.usable) else None)
            for index in inside:
                rows[index].append(row)
    for segment in segments:
        if (segment.start_s or 0) >= recording.duration_s:
            raise InputError(
                f"Line {segment.line} of the manifest starts after the end of {path.name}, which lasts "
                f"{recording.duration_s:.0f} s. Correct start_s and end_s, which are in seconds."
            )
    # EDF holds whole records, so writers pad the last one. Anything flat for longer is a fault, and counts.
    padding_from = flat_since if flat_since and last_s - flat_since < WINDOW_S else np.inf
    return [_stack(found, padding_from, extraction) for found in rows]


def _raw_windows(recording: Recording, segment: Segment, extraction: Extraction) -> Iterator[RawWindow]:
    """With only the channels in use."""
    rows = find_channels(extraction.plans[0].channels, recording.channels, where=str(segment.path))
    windower = Windower(len(rows), recording.sfreq, extraction.hop_s)
    disturb = extraction.disturbance(segment) if extraction.disturbance else None
    for event in recording.events():
        if isinstance(event, SampleBlock):
            block = SampleBlock(event.counts[rows], event.uv_per_count)
            yield from windower.feed(disturb(block) if disturb else block)
        else:
            yield from windower.feed(event)


def _gains(segment: Segment, n_channels: int) -> NDArray[np.float64]:
    random = np.random.default_rng(zlib.crc32(f"{segment.subject}/{segment.sitting}".encode()))
    return random.choice(DRIFT_GAINS, n_channels)


def _holds(segment: Segment, window: Window) -> bool:
    slack_s = 1e-6
    starts_inside = segment.start_s is None or window.t - WINDOW_S >= segment.start_s - slack_s
    return starts_inside and (segment.end_s is None or window.t <= segment.end_s + slack_s)


def _row(window: Window, copies: Iterator[Window], extraction: Extraction) -> _Row:
    if not all(window.usable):
        nothing = [np.zeros((1 + extraction.n_augmented, len(plan.features))) for plan in extraction.plans]
        verdicts = zip(window.channels, window.quality, window.usable, strict=True)
        return _Row(window.t, [(name, word) for name, word, usable in verdicts if not usable], False, nothing)
    # A copy that the edge would reject must not be trained on either.
    versions = [window, *(copy if all(copy.usable) else window for copy in copies)]
    whole = np.array([extraction.plans[0](version.samples) for version in versions])
    features = [
        whole,
        *(_narrowed(plan, extraction.plans[0])(versions, whole) for plan in extraction.plans[1:]),
    ]
    return _Row(window.t, [], BLINK in window.quality, features)


@lru_cache(maxsize=2 * MAX_PREDICTORS)
def _narrowed(
    plan: FeaturePlan, first: FeaturePlan
) -> Callable[[Sequence[Window], NDArray[np.float64]], NDArray[np.float64]]:
    """Gives `plan`'s features of windows, given `first`'s. Only a pair's depend on the other channels."""
    known = {feature: column for column, feature in enumerate(first.features) if len(feature.channels) == 1}
    anew = [feature for feature in plan.features if feature not in known]
    known |= {feature: len(first.features) + column for column, feature in enumerate(anew)}
    columns, rows = (
        [known[each] for each in plan.features],
        [first.channels.index(each) for each in plan.channels],
    )
    rest = FeaturePlan(anew, plan.channels)

    def features(windows: Sequence[Window], whole: NDArray[np.float64]) -> NDArray[np.float64]:
        if anew:
            whole = np.hstack([whole, [rest(window.samples[rows]) for window in windows]])
        return whole.take(columns, axis=1)

    return features


def _stack(rows: list[_Row], padding_from: float, extraction: Extraction) -> SegmentWindows:
    kept = [row for row in rows if row.t < padding_from]
    n_versions = 1 + extraction.n_augmented
    unknown = np.full(len(extraction.plans[0].features) if extraction.drift else 0, np.nan)
    return SegmentWindows(
        t=np.array([row.t for row in kept]),
        usable=np.array([not row.faults for row in kept], np.bool_),
        blink=np.array([row.blink for row in kept], np.bool_),
        features=tuple(
            np.reshape([row.features[index] for row in kept], (len(kept), n_versions, len(plan.features)))
            for index, plan in enumerate(extraction.plans)
        ),
        n_padding=sum(row.t % WINDOW_S == 0 for row in rows[len(kept) :]),
        faults=Counter(fault for row in kept for fault in row.faults),
        drifted=np.reshape(
            [unknown if row.drifted is None else row.drifted for row in kept], (len(kept), len(unknown))
        ),
        bpm=np.array([row.bpm or np.nan for row in kept]),
    )
