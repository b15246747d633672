"""Manifests of eegmat's people or of simulated ones, and their features, worked out once in a process."""

import tempfile
from functools import cache
from itertools import islice
from pathlib import Path

import numpy as np

from rigs import eeg, needs
from stresswave.sources.simulated.synthetic import synthetic_eeg
from stresswave_host.datasets import eegmat
from stresswave_host.datasets.manifest import Segment, write_manifest
from stresswave_host.training.corpus import corpus_for
from stresswave_host.training.recipes import get_recipe

FOUR_PEOPLE = ("00", "01", "03", "04")


def segments(people=FOUR_PEOPLE):
    return [
        each for each in eegmat.segments(needs.data("eegmat")) if people is None or each.subject in people
    ]


def manifest(folder, people=FOUR_PEOPLE):
    write_manifest(folder / "manifest.csv", segments(people))
    return folder / "manifest.csv"


@cache
def corpus(people=FOUR_PEOPLE):
    return corpus_for(segments(people), get_recipe("default"))


def simulated_uv(seconds, level, seed=0, channels=eeg.FIVE):
    """Simulated EEG at 250 Hz. `level` is the stress from 0 to 1, or a function of time that gives it."""
    blocks = synthetic_eeg(channels, 250, level=level if callable(level) else lambda _: level, seed=seed)
    return np.hstack([block.samples_uv for block in islice(blocks, seconds)])


def simulated_segments(folder, people=FOUR_PEOPLE, sittings=("",), seed=0):
    """Each sitting has 90 s of calm and 40 s of stress, on two channels."""
    found, channels = [], ("Fp1", "Pz")
    for subject in people:
        for sitting in sittings:
            for label, seconds, level in (("calm", 90, 0.0), ("stress", 40, 0.6)):
                samples = simulated_uv(seconds, level, seed + len(found), channels)
                path = eeg.write_edf(folder / f"{subject}-{sitting}-{label}.edf", samples, 250, channels)
                found.append(Segment(path, subject, label, sitting=sitting))
    return found


@cache
def simulated_corpus(people=FOUR_PEOPLE, sittings=("",)):
    with tempfile.TemporaryDirectory() as folder:
        return corpus_for(
            simulated_segments(Path(folder), people, sittings), get_recipe("default"), drift=True
        )
