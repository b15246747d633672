"""Counts episodes on real recordings: python benchmarks/episodes.py MANIFEST [--folds N].

Each sitting's recordings are played back to back, rest first, through the edge's own monitor and detector.
Its first seconds are the baseline. The shipped model that fits is used. For people whom that was trained on,
give --folds: each is then scored by the default recipe, trained on the other folds.
"""

import argparse
import logging
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import groupby

import numpy as np
from scipy.stats import chi2

from stresswave import Decision, Model, read
from stresswave.choices import EPISODE_LEAST_S
from stresswave.decision import Monitor
from stresswave.decision.episodes import EpisodeDetector
from stresswave.model import shipped_model
from stresswave.signal import WINDOW_S
from stresswave_host.datasets.manifest import Segment, read_manifest
from stresswave_host.training.corpus import corpus_for
from stresswave_host.training.recipes import get_recipe
from stresswave_host.training.train import train_on

_DURATIONS_S = (10.0, 20.0, EPISODE_LEAST_S)

Labelled = list[tuple[Decision, str]]


@dataclass
class Tally:
    """A task is an unbroken stretch of stress labels. Rest counts only while it is being scored."""

    tasks: int = 0
    delays_s: list[float] = field(default_factory=list)
    rest_s: float = 0.0
    false: int = 0

    def add(self, sitting: Labelled, least_s: float) -> None:
        """An episode is false if it is announced at rest. A task is found if one is announced during it."""
        detector = EpisodeDetector(least_s)
        for label, pairs in groupby(sitting, key=lambda pair: pair[1]):
            decisions = [decision for decision, _ in pairs]
            began = [change.t for change in map(detector.step, decisions) if change and not change.reason]
            if label == "stress":
                self.tasks += 1
                self.delays_s += [t - decisions[0].t + WINDOW_S for t in began[:1]]
            else:
                self.false += len(began)
                self.rest_s += WINDOW_S * sum(decision.p_stress is not None for decision in decisions)

    def __str__(self) -> str:
        hours = self.rest_s / 3600 or np.nan
        # The upper end of the exact two-sided 95 % interval for a Poisson count.
        at_most = chi2.ppf(0.975, 2 * self.false + 2) / 2 / hours
        return (
            f"{f'{len(self.delays_s)} of {self.tasks}':>12}{np.median(self.delays_s or [np.nan]):>11.0f}"
            f"{self.rest_s / 60:>12.0f}{self.false:>7}{self.false / hours:>9.1f}{at_most:>9.1f}"
        )


def play(segments: Sequence[Segment], model: Model | None, baseline_s: float) -> Labelled:
    if any(segment.start_s or segment.end_s for segment in segments):
        raise SystemExit("This needs a manifest of whole recordings, with no start_s or end_s.")
    segments = sorted(segments, key=lambda segment: segment.label != "calm")
    recordings = [read(segment.path) for segment in segments]
    info = recordings[0].info
    monitor = Monitor(model or shipped_model(info.channels), info, baseline_s=baseline_s)
    return [
        (decision, segment.label)
        for segment, recording in zip(segments, recordings, strict=True)
        for event in recording.events()
        for decision in monitor.feed(event)
    ]


def sittings(segments: Sequence[Segment], n_folds: int, baseline_s: float) -> Iterator[Labelled]:
    people = list(dict.fromkeys(segment.subject for segment in segments))
    recipe = get_recipe("default")
    for fold in range(n_folds or 1):
        scored = people[fold :: n_folds or 1]
        others = [segment for segment in segments if segment.subject not in scored]
        model = train_on(corpus_for(others, recipe), recipe) if n_folds else None
        for key in dict.fromkeys((each.subject, each.sitting) for each in segments if each.subject in scored):
            yield play([each for each in segments if (each.subject, each.sitting) == key], model, baseline_s)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("manifest")
    parser.add_argument("--folds", type=int, default=0)
    parser.add_argument("--baseline-seconds", type=float, default=60.0)
    args = parser.parse_args()
    logging.basicConfig(level=logging.WARNING, format="%(message)s")
    tallies = {least_s: Tally() for least_s in _DURATIONS_S}
    for sitting in sittings(read_manifest(args.manifest), args.folds, args.baseline_seconds):
        for least_s, tally in tallies.items():
            tally.add(sitting, least_s)
    print("least (s) tasks found  delay (s)  rest (min)  false  an hour  at most")
    for least_s, tally in tallies.items():
        print(f"{least_s:>9.0f}{tally}")


if __name__ == "__main__":
    main()
