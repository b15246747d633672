"""The ways of splitting a corpus into what is trained on and what is scored."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from stresswave.errors import InputError
from stresswave.signal import WINDOW_S
from stresswave_host.choices import PROTOCOLS
from stresswave_host.training.corpus import Corpus

WITH_BASELINE = ("baseline", "sitting", "dataset")

ONE_SET = (
    "The protocol dataset leaves out each manifest in turn, so it needs two or more. "
    "Give them all: stresswave evaluate A.csv B.csv --protocol dataset."
)

MAX_FOLDS = 24
"""With more people than this, several are left out at a time, so that the cost stays linear."""

_SHUFFLED_FOLDS = 4


@dataclass(frozen=True, eq=False)
class Fold:
    train: NDArray[np.bool_]
    test: NDArray[np.bool_]


def make_folds(protocol: str, corpus: Corpus, seed: int = 0, *, max_folds: int = MAX_FOLDS) -> list[Fold]:
    if protocol not in PROTOCOLS:
        raise InputError(f"There is no protocol {protocol!r}. Choose from {', '.join(PROTOCOLS)}.")
    if protocol == "personal":
        return _halves(corpus)
    if protocol == "sitting":
        return _sittings(corpus)
    if protocol == "dataset":
        return _sets(corpus)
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
    parts = corpus.subject % max_folds
    return [Fold(parts != k, corpus.on_grid & (parts == k)) for k in np.unique(parts)]


def _sittings(corpus: Corpus) -> list[Fold]:
    folds = []
    for sitting in np.unique(corpus.sitting):
        own = corpus.sitting == sitting
        others = ~own & (corpus.subject == corpus.subject[own][0])
        if len(set(corpus.label[others].tolist())) == 2:
            folds.append(Fold(others, own & corpus.on_grid))
    if not folds:
        raise InputError(
            "The protocol sitting needs a person who has calm and stress in another sitting, and there is "
            "none. Name the sittings in a `sitting` column, or use --protocol personal."
        )
    return folds


def _sets(corpus: Corpus) -> list[Fold]:
    if len(set(corpus.sets)) < 2:
        raise InputError(ONE_SET)
    names = np.array(corpus.sets)[corpus.subject]
    return [Fold(names != name, corpus.on_grid & (names == name)) for name in dict.fromkeys(corpus.sets)]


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
