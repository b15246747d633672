"""The system of Sulaiman and others (2011): energy ratios of the forehead's bands into k-NN."""

import zlib
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from stresswave.features.recipes import feature_set
from stresswave.model.papers.neighbours import DISTANCES, MAX_K, RULES
from stresswave.signal.windowing import RawWindow
from stresswave.stream import UV_PER_COUNT
from stresswave_host.fitting.recipe import Recipe
from stresswave_host.papers.classifiers.neighbours import fit_neighbours
from stresswave_host.papers.variants import choices

NAME = "sulaiman2011"
N_COPIES = 2

_NOISE_UV = 1.5
_MAX_CHANGE = 0.1
_N_HALVINGS = 8


def noisy_copy(raw: RawWindow, channels: Sequence[str], sfreq: float, copy: int) -> RawWindow:
    """The paper's re-generated data: white noise of 1.5 µV, halved until no extreme moves by over 10 %."""
    random = np.random.default_rng([zlib.crc32(raw.counts.tobytes()), copy])
    noise = random.standard_normal(raw.counts.shape) * (_NOISE_UV / UV_PER_COUNT)
    centred = raw.counts - raw.counts.mean(axis=1, keepdims=True)
    extremes = np.array([centred.min(axis=1), centred.max(axis=1)])
    for _ in range(_N_HALVINGS):
        noisy = centred + noise
        moved = np.abs([noisy.min(axis=1), noisy.max(axis=1)] - extremes) > _MAX_CHANGE * np.abs(extremes)
        if not moved.any():
            return replace(raw, counts=raw.counts + np.rint(noise).astype(np.int32))
        noise[moved.any(axis=0)] /= 2
    return raw


def recipe(variant: str) -> Recipe:
    """The defaults, k = 1 with the Euclidean distance, gave the paper's best figure."""
    groups = ([f"k{k}" for k in range(1, MAX_K + 1)], DISTANCES, RULES)
    k, distance, rule = chosen = choices(NAME, variant, *groups)
    options = [word for word, group in zip(chosen, groups, strict=True) if word != group[0]]
    return Recipe(
        f"{NAME}:{','.join(options)}" if options else NAME,
        feature_set(NAME),
        partial(fit_neighbours, k=int(k[1:]), distance=distance, rule=rule, n_copies=N_COPIES),
        n_augmented=N_COPIES,
        augment=noisy_copy,
    )
