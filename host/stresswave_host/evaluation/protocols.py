"""The four ways of splitting a corpus into what is trained on and what is scored."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from stresswave.errors import InputError
from stresswave.signal import WINDOW_S
from stresswave_host.training.corpus import Corpus

PROTOCOLS = {
    "baseline": "Other people, plus this person's first minute of rest",
    "new": "Other people only",
    "personal": "The first half of this person's recordings",
    "shuffled": "Random windows of everyone. It leaks: neighbouring windows are on both sides",
}

MAX_FOLDS = 24
"""With more people than this, several are left out at a time, so that the cost stays linear."""

_SHUFFLED_FOLDS = 4


@dataclass(frozen=True, eq=False)
class Fold:
    train: NDArray[np.bool_]
    test: NDArray[np.bool_]


def make_folds(protocol: str, corpus: Corpus, seed: int = 0) -> list[Fold]:
    if protocol not in PROTOCOLS:
        raise InputError(f"There is no protocol {protocol!r}. Choose from {', '.join(PROTOCOLS)}.")
    if protocol == "personal":
        return _halves(corpus)
    if protocol == "shuffled":
        parts = np.random.default_rng(seed).permutation(len(corpus.t)) % _SHUFFLED_FOLDS
        return [
            Fold(corpus.on_grid & (parts != k), corpus.on_grid & (parts == k)) for k in range(_SHUFFLED_FOLDS)
        ]
    if len(corpus.subjects) < 2:
        raise InputError(
            f"The protocol {protocol} trains on other people, and the manifest has only one. "
            "Use --protocol personal."
        )
    parts = corpus.subject % MAX_FOLDS
    return [Fold(parts != k, corpus.on_grid & (parts == k)) for k in np.unique(parts)]


def _halves(corpus: Corpus) -> list[Fold]:
    """A recording's calm is halved as a whole, and so is its stress, however many lines list them."""
    early, late = np.zeros((2, len(corpus.t)), np.bool_)
    on_grid, recording = corpus.on_grid, corpus.recording
    for each in np.unique(recording[on_grid]):
        own = recording == each
        for label in np.unique(corpus.label[own & on_grid]):
            rows = own & (corpus.label == label)
            times = np.sort(corpus.t[rows & on_grid])
            first_scored_s = times[len(times) // 2]
            late |= rows & on_grid & (corpus.t >= first_scored_s)
            early |= rows & (corpus.t < first_scored_s)
        early[own] &= _distances(corpus.t[own], corpus.t[own & late]) >= 2 * WINDOW_S
    return [
        Fold(early & (corpus.subject == k), late & (corpus.subject == k)) for k in np.unique(corpus.subject)
    ]


def _distances(times: NDArray[np.float64], others: NDArray[np.float64]) -> NDArray[np.float64]:
    """From each of `times` to the nearest of `others`."""
    edges = np.concatenate([[-np.inf], np.sort(others), [np.inf]])
    after = np.searchsorted(edges, times)
    nearest: NDArray[np.float64] = np.minimum(edges[after] - times, times - edges[after - 1])
    return nearest
