"""Keeps the cost of training bounded on large data."""

from typing import Any

import numpy as np
from numpy.typing import NDArray


def class_sample(
    labels: NDArray[Any], limit: int, random: np.random.Generator
) -> tuple[NDArray[np.intp], NDArray[np.float64]]:
    """At most `limit` rows, in order, and how many rows each stands for. Large classes give way first."""
    classes, counts = np.unique(labels, return_counts=True)
    scale = np.zeros(len(labels))
    for n_done, index in enumerate(np.argsort(counts, kind="stable")):
        n_taken = min(counts[index], limit // (len(classes) - n_done))
        limit -= int(n_taken)
        members = np.flatnonzero(labels == classes[index])
        scale[random.choice(members, n_taken, replace=False)] = len(members) / max(n_taken, 1)
    rows = np.flatnonzero(scale)
    return rows, scale[rows]
