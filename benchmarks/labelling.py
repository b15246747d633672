"""The figures of docs/labelling.md: breaths, the body SVM, and what cleaning does for the EEG.

python benchmarks/labelling.py [breaths] [svm] [cleaning] [--data FOLDER]

FOLDER holds eegmat/, stress-predict/ (with its manifest.csv) and neurokit/. All three parts take minutes.
"""

import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import neurokit2
import numpy as np

from parts import run_parts
from stresswave.recordings import read
from stresswave_host.choices import CLEANING_PROTOCOLS, HEART_RATE, PULSE, SKIN
from stresswave_host.datasets import eegmat
from stresswave_host.datasets.manifest import read_manifest
from stresswave_host.labelling.breaths import breath_times_s
from stresswave_host.labelling.effect import cleaning_effect
from stresswave_host.labelling.features import FEATURES
from stresswave_host.labelling.stages import judge
from stresswave_host.labelling.traces import Values, make_trace
from stresswave_host.labelling.trials import Trial, load_trials
from stresswave_host.labelling.wording import effect_text
from stresswave_host.training.corpus import corpus_for
from stresswave_host.training.recipes import get_recipe

SWAPPED_SHARE = 0.15

_Finder = Callable[[Values, float], Values]


def breaths(data: Path) -> None:
    print("| Events | Recordings | NeuroKit2's that we find | Ours that it finds | CPU time, ours to its |")
    belts = [
        read(path, sfreq=100).signal("respiration") for path in sorted((data / "neurokit").glob("*.csv"))
    ]
    signals = [(belt.samples(), belt.sfreq) for belt in belts if belt]
    _compare("Breaths, within 0.5 s", signals, _our_breaths, _their_breaths, 0.5)


def svm(data: Path) -> None:
    wrist = load_trials(read_manifest(data / "stress-predict" / "manifest.csv"))
    chest = load_trials(eegmat.segments(data / "eegmat"))
    print("| Data | Signals | Judged | Balanced accuracy (95 %) | Undecided | Dropped |")
    for signals in (tuple(FEATURES), (SKIN,), (PULSE,), (HEART_RATE,)):
        _score("stress-predict", wrist, signals)
    _score("stress-predict, labels shuffled", _shuffled(wrist), tuple(FEATURES))
    _score("eegmat", chest, (HEART_RATE,))
    print(f"| Data, {SWAPPED_SHARE:.0%} of labels swapped | Swapped trials dropped | Other trials dropped |")
    for name, trials in (("stress-predict", wrist), ("eegmat", chest)):
        swapped = np.random.default_rng(0).permutation(len(trials)) < SWAPPED_SHARE * len(trials)
        labels = [
            "stress" if (t.segment.label == "stress") != s else "calm"
            for t, s in zip(trials, swapped, strict=True)
        ]
        dropped = np.array([bool(verdict.drop) for verdict in judge(_relabelled(trials, labels)).verdicts])
        print(f"| {name} | {dropped[swapped].mean():.1%} | {dropped[~swapped].mean():.1%} |", flush=True)


def cleaning(data: Path) -> None:
    segments, recipe = eegmat.segments(data / "eegmat"), get_recipe("default")
    verdicts, corpus = judge(load_trials(segments)).verdicts, corpus_for(segments, recipe)
    print("| Protocol | All trials | Cleaned | As many dropped at random | Cleaning |")
    for protocol in CLEANING_PROTOCOLS:
        effect = cleaning_effect(corpus, recipe, protocol, verdicts)
        accuracies = " | ".join(f"{value:.3f}" for value in effect["balanced_accuracy"].values())
        print(f"| {protocol} | {accuracies} | {effect_text(effect)} |", flush=True)


def _our_breaths(samples: Values, sfreq: float) -> Values:
    return breath_times_s(make_trace(samples, sfreq, stuck_s=5))


def _their_breaths(samples: Values, sfreq: float) -> Values:
    _, found = neurokit2.rsp_peaks(neurokit2.rsp_clean(samples, int(sfreq)), int(sfreq))
    return np.asarray(found["RSP_Peaks"], np.float64) / sfreq


def _compare(
    name: str, signals: Sequence[tuple[Values, float]], ours: _Finder, theirs: _Finder, tolerance_s: float
) -> None:
    found, cpu_s = [], []
    for finder in (ours, theirs):
        started = time.process_time()
        found.append([finder(*signal) for signal in signals])
        cpu_s.append(time.process_time() - started)
    near = [np.abs(own[:, None] - its) <= tolerance_s for own, its in zip(*found, strict=True)]
    of_theirs, of_ours = (np.concatenate([pairs.any(axis) for pairs in near]).mean() for axis in (0, 1))
    print(f"| {name} | {len(signals)} | {of_theirs:.1%} | {of_ours:.1%} | {cpu_s[0] / cpu_s[1]:.2f} |")


def _score(name: str, trials: Sequence[Trial], signals: tuple[str, ...]) -> None:
    summary = judge(trials, signals=signals).summary()
    scores = summary["classifier"]
    low, high = scores["interval"]
    undecided = sum(counts["undecided"] for counts in scores["confusion"].values()) / scores["n_judged"]
    used = ", ".join(each for each in signals if summary["signals"][each])
    print(
        f"| {name} | {used} | {scores['n_judged']} of {len(trials)} | {scores['balanced_accuracy']:.3f} "
        f"({low:.3f} to {high:.3f}) | {undecided:.0%} | {summary['n_dropped'] / len(trials):.1%} |",
        flush=True,
    )


def _shuffled(trials: Sequence[Trial]) -> list[Trial]:
    return _relabelled(
        trials, np.random.default_rng(0).permutation([t.segment.label for t in trials]).tolist()
    )


def _relabelled(trials: Sequence[Trial], labels: Sequence[str]) -> list[Trial]:
    return [
        replace(trial, segment=replace(trial.segment, label=label))
        for trial, label in zip(trials, labels, strict=True)
    ]


def main() -> None:
    parts = {"breaths": breaths, "svm": svm, "cleaning": cleaning}
    run_parts(parts, __doc__)


if __name__ == "__main__":
    main()
