"""Every window of a manifest, as one table."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from stresswave.channels import site_key
from stresswave.errors import InputError
from stresswave.features import FeaturePlan
from stresswave.model.bundle import MAX_MODEL_CHANNELS
from stresswave.recordings import kinds, read
from stresswave.signal import WINDOW_S, SignalSettings
from stresswave_host.datasets.manifest import Segment
from stresswave_host.parallel import run_all
from stresswave_host.training.extraction import Extraction, SegmentWindows, extract
from stresswave_host.training.recipes import Recipe
from stresswave_host.training.unusable_lines import check_yield

_PARALLEL_FROM_BYTES = 40e6
# A classifier for the loss of each electrode costs the cube of their number, so many are given up in groups.
_MAX_SINGLE_FALLBACKS = 8
_N_FALLBACK_GROUPS = 4


@dataclass(frozen=True, eq=False)
class Corpus:
    """Each array has one row for each window; a segment's rows are together and in time order.

    `segment`, `subject` and `sitting` are indices, the first two into `segments` and `subjects`. `label`
    is 1 for stress. `features` has an array for each of `plans`: (n_windows, 1 + n_augmented, n_features).
    `drifted` is as in `SegmentWindows`, if it was asked for. `sets` names each subject's data set, if several
    manifests were joined. If the sensor `heart` was asked for, `bpm` is its rate, or NaN.
    """

    signal: SignalSettings
    plans: tuple[FeaturePlan, ...]
    segments: tuple[Segment, ...]
    subjects: tuple[str, ...]
    segment: NDArray[np.int64]
    subject: NDArray[np.int64]
    sitting: NDArray[np.int64]
    label: NDArray[np.int64]
    t: NDArray[np.float64]
    usable: NDArray[np.bool_]
    blink: NDArray[np.bool_]
    features: tuple[NDArray[np.float64], ...]
    n_padding: int
    may_mirror: bool = True
    drifted: NDArray[np.float64] | None = None
    sets: tuple[str, ...] = ()
    heart: str | None = None
    bpm: NDArray[np.float64] | None = None

    @property
    def channels(self) -> tuple[str, ...]:
        return self.plans[0].channels

    @property
    def recording(self) -> NDArray[np.int64]:
        """Each window's file, numbered in the manifest's order."""
        return _numbered([each.path for each in self.segments])[self.segment]

    @property
    def on_grid(self) -> NDArray[np.bool_]:
        """The windows that `run` decides on by default. The rest overlap them, and are only trained on."""
        return np.equal(self.t % WINDOW_S, 0)


def corpus_for(
    segments: Sequence[Segment],
    recipe: Recipe,
    *,
    channels: Sequence[str] | None = None,
    sfreq: float | None = None,
    unit: str | None = None,
    fallbacks: bool = False,
    drift: bool = False,
    heart: str | None = None,
) -> Corpus:
    """The windows and features that `recipe` trains on. `channels`, `sfreq` and `unit` are as in `read`."""
    extraction = extraction_for(
        segments, recipe, channels=channels, sfreq=sfreq, unit=unit, fallbacks=fallbacks
    )
    return load_corpus(segments, replace(extraction, drift=drift, heart=heart))


def extraction_for(
    segments: Sequence[Segment],
    recipe: Recipe,
    *,
    channels: Sequence[str] | None = None,
    sfreq: float | None = None,
    unit: str | None = None,
    fallbacks: bool = False,
) -> Extraction:
    check_both_classes(segments)
    given = None if channels is None else tuple(channels)
    if given:
        used = tuple(name for name in given if kinds.kind_of(name) not in kinds.BODY_SIGNALS)
    else:
        used = usual_channels(read(segments[0].path, sfreq=sfreq, unit=unit, warn=False).channels, recipe)
    if not 1 <= len(used) <= MAX_MODEL_CHANNELS:
        raise InputError(
            f"A model takes 1 to {MAX_MODEL_CHANNELS} channels, not {len(used)}. Use --channels."
        )
    montages = [used]
    if fallbacks and recipe.fallbacks and len(used) > 1:
        n_groups = len(used) if len(used) <= _MAX_SINGLE_FALLBACKS else _N_FALLBACK_GROUPS
        montages += [tuple(name for name in used if name not in used[k::n_groups]) for k in range(n_groups)]
    plans = tuple(recipe.features.plan(montage) for montage in montages)
    return Extraction(
        recipe.features.signal,
        plans,
        recipe.hop_s,
        recipe.n_augmented,
        given,
        sfreq,
        unit,
        augment=recipe.augment,
    )


def check_both_classes(segments: Sequence[Segment]) -> None:
    for label in ("calm", "stress"):
        if all(segment.label != label for segment in segments):
            raise InputError(f"The manifest has no {label} line, and both classes are needed. Add one.")


def load_corpus(segments: Sequence[Segment], extraction: Extraction) -> Corpus:
    by_path: dict[Path, list[Segment]] = {}
    for segment in segments:
        by_path.setdefault(segment.path, []).append(segment)
    n_bytes = sum(group[0].file.stat().st_size for group in by_path.values())
    jobs = [(group, extraction) for group in by_path.values()]
    results = run_all(extract, jobs, "Computing features", parallel=n_bytes >= _PARALLEL_FROM_BYTES)
    extracted = {path: iter(result) for path, result in zip(by_path, results, strict=True)}
    parts = [next(extracted[segment.path]) for segment in segments]
    check_yield(segments, parts)
    return _join(tuple(segments), parts, extraction)


def usual_channels(present: Sequence[str], recipe: Recipe) -> tuple[str, ...]:
    """The recipe's own channels if the recording has them all, and otherwise all that it has."""
    keys = set(map(site_key, present))
    usual = recipe.features.channels
    return usual if keys.issuperset(map(site_key, usual)) else tuple(present)


def _numbered(keys: Sequence[Hashable]) -> NDArray[np.int64]:
    numbers = {key: number for number, key in enumerate(dict.fromkeys(keys))}
    return np.array([numbers[key] for key in keys], np.int64)


def _join(segments: tuple[Segment, ...], parts: list[SegmentWindows], extraction: Extraction) -> Corpus:
    segment = np.repeat(np.arange(len(parts), dtype=np.int64), [len(part.t) for part in parts])
    return Corpus(
        signal=extraction.signal,
        plans=extraction.plans,
        segments=segments,
        subjects=tuple(dict.fromkeys(each.subject for each in segments)),
        segment=segment,
        subject=_numbered([each.subject for each in segments])[segment],
        sitting=_numbered([(each.subject, each.sitting) for each in segments])[segment],
        label=np.array([each.label == "stress" for each in segments], np.int64)[segment],
        t=np.concatenate([part.t for part in parts]),
        usable=np.concatenate([part.usable for part in parts]),
        blink=np.concatenate([part.blink for part in parts]),
        features=tuple(map(np.concatenate, zip(*(part.features for part in parts), strict=True))),
        n_padding=sum(part.n_padding for part in parts),
        may_mirror=extraction.augment is None,
        drifted=np.concatenate([part.drifted for part in parts]) if extraction.drift else None,
        heart=extraction.heart,
        bpm=np.concatenate([part.bpm for part in parts]) if extraction.heart else None,
    )
