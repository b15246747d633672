"""What adapting gains over the general model and over starting anew: python benchmarks/adapting.py MANIFEST.

The general model has not seen the person. They give a minute of baseline and 20 s each of calm and stress,
and are scored on the second halves of their recordings.
"""

import argparse
import logging
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from stresswave.model import Model
from stresswave.recordings import read
from stresswave_host.datasets.manifest import Segment, read_manifest
from stresswave_host.evaluation.evaluate import evaluate_model
from stresswave_host.parallel import run_all
from stresswave_host.training.adapt import adapt_model
from stresswave_host.training.recipes import get_recipe
from stresswave_host.training.train import train_model

N_GROUPS = 4
RECIPE = replace(get_recipe("default"), fallbacks=False)


def compare(general: Model, calm: Segment, stress: Segment) -> list[tuple[float, float]]:
    given = [replace(calm, end_s=80), replace(stress, end_s=20)]
    later = [replace(calm, start_s=90), replace(stress, start_s=30)]
    models = (general, train_model(given, RECIPE), adapt_model(general, given))
    summaries = [evaluate_model(model, [given[0], *later], scored=later).summary() for model in models]
    return [(each["balanced_accuracy"], each["balanced_accuracy_smoothed"]) for each in summaries]


def group_scores(segments: Sequence[Segment], people: Sequence[str]) -> list[list[tuple[float, float]]]:
    general = train_model([each for each in segments if each.subject not in people], RECIPE)
    scores = []
    for person in people:
        calm, stress = sorted(
            (each for each in segments if each.subject == person), key=lambda each: each.label
        )
        if read(calm.path).duration_s >= 120:
            scores.append(compare(general, calm, stress))
    return scores


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("manifest", help="eegmat's manifest.csv")
    logging.basicConfig(level=logging.INFO, format="%(message)s")
    segments = read_manifest(parser.parse_args().manifest)
    people = list(dict.fromkeys(each.subject for each in segments))
    jobs = [(segments, people[group::N_GROUPS]) for group in range(N_GROUPS)]
    scores = np.concatenate(run_all(group_scores, jobs, "Adapting"))
    print(f"{f'{len(scores)} people':<20}{'single':>8}{'smoothed':>10}")
    for name, (single, smoothed) in zip(
        ("general", "own data alone", "adapted"), scores.mean(axis=0), strict=True
    ):
        print(f"{name:<20}{single:>8.3f}{smoothed:>10.3f}")


if __name__ == "__main__":
    main()
