"""What drifting gains, noise and blinks cost the default recipe: python benchmarks/robustness.py MANIFEST.

Each person is scored by a classifier that has not seen them, against their undisturbed baseline.
"""

import argparse
import logging
import zlib
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from stresswave.stream import SampleBlock
from stresswave_host.datasets.manifest import Segment, read_manifest
from stresswave_host.evaluation.evaluate import evaluate
from stresswave_host.evaluation.metrics import recalls, summarise
from stresswave_host.evaluation.predictions import Predictions, predict
from stresswave_host.training.corpus import extraction_for, load_corpus
from stresswave_host.training.recipes import get_recipe

Change = Callable[[SampleBlock], SampleBlock]
EEGMAT_SFREQ = 500


def gains(segment: Segment, seed: int) -> Change:
    """Each of a person's channels is 20 % up or 20 % down."""
    factors = np.random.default_rng([zlib.crc32(segment.subject.encode()), seed]).choice([0.8, 1.2], (5, 1))
    return lambda block: SampleBlock.from_uv(block.samples_uv * factors)


def noise(segment: Segment) -> Change:
    random = np.random.default_rng(zlib.crc32(segment.path.name.encode()))

    def change(block: SampleBlock) -> SampleBlock:
        # A file's flat padding stays flat, or it would pass for signal.
        moving = np.diff(block.counts, prepend=block.counts[:, :1]).any(axis=0)
        return SampleBlock.from_uv(block.samples_uv + moving * random.standard_normal(block.counts.shape))

    return change


def blinks(_: Segment) -> Change:
    """Simulated: 150 µV for 0.3 s on the forehead, 18 times a minute."""
    n_done = 0

    def change(block: SampleBlock) -> SampleBlock:
        nonlocal n_done
        phase = (n_done + np.arange(block.n_times)) / EEGMAT_SFREQ % 3.3 / 0.3
        n_done += block.n_times
        shape = 150 * np.sin(np.pi * np.minimum(phase, 1)) ** 2
        return SampleBlock.from_uv(block.samples_uv + np.outer([1, 1, 0.1, 0.1, 0.05], shape))

    return change


DISTURBANCES: dict[str, Callable[[Segment], Change]] = {
    **{f"gains ±20 %, draw {seed + 1}": partial(gains, seed=seed) for seed in range(3)},
    "1 µV rms of white noise": noise,
    "simulated blinks": blinks,
}


def row(name: str, predictions: Predictions) -> str:
    summary = summarise(predictions)
    above_half = 1 - np.nanmean(recalls(predictions, predictions.p_stress)[:, 0])
    return (
        f"{name:<26}{summary['balanced_accuracy']:>8.3f}{summary['balanced_accuracy_smoothed']:>10.3f}"
        f"{above_half:>16.1%}{summary['false_alarms']:>16.1%}{summary['rejected']:>10.1%}"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("manifest", help="eegmat's manifest.csv")
    logging.basicConfig(level=logging.INFO, format="%(message)s")
    segments, recipe = read_manifest(parser.parse_args().manifest), get_recipe("default")
    extraction = extraction_for(segments, recipe)
    clean = load_corpus(segments, extraction)
    evaluation = evaluate(clean, recipe, "baseline")
    print(f"{'':<26}{'single':>8}{'smoothed':>10}{'rest, p > 0.5':>16}{'rest, stress':>16}{'rejected':>10}")
    print(row("undisturbed", evaluation.predictions))
    for name, disturbance in DISTURBANCES.items():
        changed = load_corpus(segments, replace(extraction, n_augmented=0, disturbance=disturbance))
        print(row(name, predict(changed, evaluation.tests, evaluation.rests, rested=clean)), flush=True)


if __name__ == "__main__":
    main()
