"""The classifier kind `knn`: the vote of the k nearest training windows."""

import zlib
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stresswave.errors import InputError
from stresswave.model.arrays import array_of
from stresswave.model.classifiers import Scorer

DISTANCES = ("euclidean", "cityblock", "cosine")
RULES = ("nearest", "random", "consensus")
MAX_K = 10
MAX_NUMBERS = 400_000
"""Stored windows times their inputs."""


def load(spec: Mapping[str, Any], n_inputs: int) -> Callable[[], Scorer]:
    k, distance, rule, n_points = spec["k"], spec["distance"], spec["rule"], len(spec["labels"])
    if distance not in DISTANCES or rule not in RULES:
        raise InputError("this release lacks its classifier's distance or rule; upgrade Stresswave")
    if not isinstance(k, int) or not 1 <= k <= min(MAX_K, n_points) or n_points * n_inputs > MAX_NUMBERS:
        raise InputError(f"its classifier needs k from 1 to {MAX_K}, and at most {MAX_NUMBERS:,} numbers")
    columns = array_of(spec, "points", (n_points, n_inputs)).T.copy()
    stressed = array_of(spec, "labels", (n_points,)) > 0

    def score(inputs: Sequence[float]) -> float:
        return vote(nearest(columns, np.array(inputs), distance, k), stressed, rule)

    return lambda: score


def nearest(
    columns: NDArray[np.float64], query: NDArray[np.float64], distance: str, k: int
) -> NDArray[np.intp]:
    """The k nearest of `columns`, (n_inputs, n_points), in order. Of equals the earlier comes first."""
    if distance == "cosine":
        # The query's own length changes no order. A point of zeros is at a right angle to everything.
        lengths = np.sqrt(np.einsum("ij,ij->j", columns, columns))
        far = -(query @ columns) / np.where(lengths > 0, lengths, 1)
    else:
        steps = columns - query[:, None]
        far = np.einsum("ij,ij->j", steps, steps) if distance == "euclidean" else np.abs(steps).sum(axis=0)
    close = np.flatnonzero(far <= np.partition(far, k - 1)[k - 1])
    return close[np.argsort(far[close], kind="stable")[:k]]


def vote(neighbours: NDArray[np.intp], stressed: NDArray[np.bool_], rule: str) -> float:
    """The lead of stress over calm as a share of the votes, from -1 to 1.

    `nearest` and `random` say how a tie is broken. Under `consensus` any dissent gives 0, which is no answer.
    """
    k = len(neighbours)
    lead = 2 * int(np.count_nonzero(stressed[neighbours])) - k
    if rule == "consensus":
        return lead / k if abs(lead) == k else 0.0
    if lead:
        return lead / k
    # The coin is seeded by who the neighbours are, so a replay gives the same states as the live run.
    wins = (
        stressed[neighbours[0]] if rule == "nearest" else zlib.crc32(neighbours.astype("<i4").tobytes()) & 1
    )
    return (1 if wins else -1) / k
