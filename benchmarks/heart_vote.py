"""The vote's figures in docs/accuracy.md: python benchmarks/heart_vote.py DATA.

DATA holds eegmat/, and may hold stress-predict/ and cyton-rest/.
"""

import argparse
import logging
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit, logit

from stresswave.decision import Decision, Monitor, states
from stresswave.decision.heart_rates import resting_bpm
from stresswave.decision.vote import Limits
from stresswave.heart import EcgDetector, HeartReport, RateMeter
from stresswave.model import Model, load_model
from stresswave.model.heart import HeartPart
from stresswave.recordings import read
from stresswave.signal import WINDOW_S
from stresswave.sources.file.heart import heart_reports, heart_signal
from stresswave.stream import SampleBlock, StreamInfo
from stresswave_host.datasets import eegmat
from stresswave_host.datasets.manifest import Segment, read_manifest
from stresswave_host.evaluation.evaluate import Evaluation, evaluate
from stresswave_host.evaluation.heart import FASTER_BPM, heart_odds
from stresswave_host.evaluation.metrics import recalls
from stresswave_host.evaluation.wording import published, share, signal_rows
from stresswave_host.training.corpus import corpus_for
from stresswave_host.training.recipes import get_recipe

BASELINE_S = 60
CANDIDATES = [
    Limits(fallen=fallen, unmoved=unmoved, most=most)
    for unmoved, most, fallen in product((-4.0, -2.0, -1.0, -0.5, 0.0), (2.0, 3.0, 4.0), (-3.0, -99.0))
]
_PADDING = 1000
"""Samples at the flat end of each eegmat file."""
_Values = NDArray[np.float64]


def nested(evaluation: Evaluation) -> _Values:
    """Both accuracies, with each person's limits chosen on the others."""
    eeg = evaluation.eeg_alone().predictions
    odds = heart_odds(eeg.corpus, evaluation.hearts)[eeg.rows]

    def scores(limits: Limits) -> _Values:
        votes = np.array([0.0 if np.isnan(each) else limits.vote(each) for each in odds])
        return np.array(
            [recalls(eeg, expit(logit(p) + votes)).mean(axis=1) for p in (eeg.p_window, eeg.p_stress)]
        )

    table = np.array([scores(limits) for limits in CANDIDATES])
    chosen = (table.sum(axis=(1, 2))[:, None] - table.sum(axis=1)).argmax(axis=0)
    return np.asarray(table[chosen, :, np.arange(len(chosen))].mean(axis=0))


def strap(beats_s: _Values, *, intervals: bool = True) -> Iterator[HeartReport]:
    """Simulated: each second, a little late, the intervals that have ended. A watch gives a whole rate."""
    for second in range(1, int(beats_s[-1]) + 2):
        first, stop = np.searchsorted(beats_s, [second - 1, second])
        if intervals:
            yield HeartReport(second + 0.1, tuple(np.diff(beats_s[max(first - 1, 0) : stop]).tolist()))
        elif stop > 1:
            yield HeartReport(second + 0.1, bpm=round(60 / np.diff(beats_s[max(stop - 4, 0) : stop]).mean()))


def faster(beats_s: _Values) -> _Values:
    """`FASTER_BPM` more after the baseline, with the same rise and fall."""
    count = np.arange(len(beats_s)) + np.maximum(beats_s - BASELINE_S, 0) * FASTER_BPM / 60
    return np.interp(np.arange(int(count[-1]) + 1), count, beats_s)


def played(model: Model, samples_uv: _Values, sfreq: float, reports: Sequence[HeartReport]) -> list[Decision]:
    monitor = Monitor(model, StreamInfo(model.channels, sfreq), heart=True)
    for report in reports:
        monitor.feed(report)
    return [each for each in monitor.feed(SampleBlock.from_uv(samples_uv)) if each.p_stress is not None]


def stress_with(name: str, pairs: Sequence[tuple[list[Decision], list[Decision]]]) -> None:
    """Each pair is a rest with no heart, and with the faster one."""
    windows = [(plain, fast) for each in pairs for plain, fast in zip(*each, strict=True) if fast.heart_voted]
    shares = [
        np.mean([decision.state == states.STRESS for decision in decisions])
        for decisions in (
            *zip(*windows, strict=True),
            [fast for plain, fast in windows if plain.state == states.CALM],
        )
    ]
    print(
        f"{name}, {FASTER_BPM:g} more beats a minute at rest: stress in {shares[1]:.1%} of {len(windows)} "
        f"windows (EEG alone {shares[0]:.1%}), and in {shares[2]:.1%} of those that the EEG calls calm. "
        f"Uncertain: {np.mean([fast.state == states.UNCERTAIN for _, fast in windows]):.0%}."
    )


def through_the_monitor(evaluation: Evaluation, segments: Sequence[Segment]) -> list[_Values]:
    """Each left-out person's rest and task, back to back. Returns the beats of the rests."""
    corpus, shipped = evaluation.predictions.corpus, load_model("five")
    pairs, agreement, rests = [], [], []
    for (predictor, rows), heart in zip(evaluation.tests, evaluation.hearts, strict=True):
        if np.isnan(heart.rest_bpm[rows]).all():
            continue
        model = replace(shipped, heads=(predictor,), heart=heart.part)
        name = corpus.subjects[corpus.subject[rows][0]]
        files = [read(each.path, channels=model.channels) for each in segments if each.subject == name]
        rest_uv, task_uv = (each.samples_uv()[:, :-_PADDING] for each in files)
        reports = EcgDetector(500).feed(
            np.hstack([heart_signal(each, "ecg").samples()[:-_PADDING] for each in files])
        )
        beats_s = np.array([beat.t for report in reports for beat in report.beats])
        rests.append(beats_s[beats_s < rest_uv.shape[1] / 500])
        pairs.append(
            (played(model, rest_uv, 500, []), played(model, rest_uv, 500, list(strap(faster(rests[-1])))))
        )
        ecg, *others = (
            np.array([each.state for each in played(model, np.hstack([rest_uv, task_uv]), 500, sensor)])
            for sensor in (reports, list(strap(beats_s)), list(strap(beats_s, intervals=False)))
        )
        agreement.append([np.mean(ecg == other) for other in others])
    stress_with("eegmat", pairs)
    for name, shares in zip(("strap", "watch"), np.transpose(agreement), strict=True):
        print(
            f"A simulated {name} gives the ECG's state in {shares.mean():.1%} of scored windows; "
            f"lowest person {shares.min():.1%}; under 95 % for {np.sum(shares < 0.95)} of {len(shares)}."
        )
    return rests


def raw_rest(segments: Sequence[Segment], beats_s: _Values) -> None:
    """Uncleaned EEG, beside the beats of someone else."""
    model, pairs = load_model("forehead"), []
    for segment in segments:
        recording = read(segment.path, channels=model.channels)
        plain, fast = (
            played(model, recording.samples_uv(), recording.sfreq, each)
            for each in ([], list(strap(faster(beats_s))))
        )
        pairs.append((plain, fast))
    stress_with("cyton-rest", pairs)


def wrist_scores(part: HeartPart, lines: Sequence[Segment]) -> list[float]:
    """A person's balanced accuracy on all windows and on those with a rate, and the share of those."""
    recording, meter = read(lines[0].path), RateMeter()
    for report in heart_reports(recording, "pulse"):
        meter.add(report)
    times = np.arange(WINDOW_S, recording.duration_s, WINDOW_S)
    bpm, label = np.array([meter.reading(t).bpm or np.nan for t in times]), np.full(len(times), -1)
    for line in lines:
        label[(times - WINDOW_S >= (line.start_s or 0)) & (times <= (line.end_s or np.inf))] = (
            line.label == "stress"
        )
    baseline = np.flatnonzero(label == 0)[: int(BASELINE_S / WINDOW_S)]
    label[baseline] = -1
    rest_bpm = resting_bpm(bpm[baseline][~np.isnan(bpm[baseline])].tolist(), len(baseline))
    if rest_bpm is None:
        return [0.5, np.nan, 0.0]
    known = ~np.isnan(bpm)
    right = np.full(len(times), 0.5)
    right[known] = np.array([part.log_odds(each, rest_bpm) > 0 for each in bpm[known]]) == label[known]
    accuracies = [
        np.mean([right[rows & (label == y)].mean() for y in (0, 1)]) for rows in (label >= 0, known)
    ]
    return [*map(float, accuracies), float(known[label >= 0].mean())]


def stress_predict(segments: Sequence[Segment]) -> None:
    part = load_model("five").heart
    if part is None:
        raise SystemExit("The model five has no heart part. Run `make models`.")
    people = dict.fromkeys(each.subject for each in segments)
    table = np.array(
        [wrist_scores(part, [each for each in segments if each.subject == name]) for name in people]
    )
    every, known, voted = np.nanmean(table, axis=0)
    print(
        f"stress-predict, heart alone, {len(people)} people: {every:.3f}; {known:.3f} in the {share(voted)} "
        f"of windows with a vote. People with no resting rate: {np.isnan(table[:, 1]).sum()}."
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, metavar="DATA")
    data = parser.parse_args().data
    logging.basicConfig(level=logging.WARNING, format="%(message)s")
    segments, recipe = eegmat.segments(data / "eegmat"), replace(get_recipe("default"), hop_s=WINDOW_S)
    evaluation = evaluate(corpus_for(segments, recipe, drift=True, heart="ecg"), recipe, "baseline")
    summary = evaluation.summary()
    print(
        "Signals | Single | Smoothed | Stress | Calm | Relaxing",
        *map(" | ".join, signal_rows(summary)),
        sep="\n",
    )
    print("Both, published as stress:", published(summary))
    print(f"Both, nested over {len(CANDIDATES)} limits:", nested(evaluation).round(3), flush=True)
    rests = through_the_monitor(evaluation, segments)
    if (path := data / "cyton-rest" / "manifest.csv").is_file():
        raw_rest(read_manifest(path), rests[0])
    if (path := data / "stress-predict" / "manifest.csv").is_file():
        stress_predict(read_manifest(path))


if __name__ == "__main__":
    main()
