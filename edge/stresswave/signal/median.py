"""A median for what `run` uses. `np.median` imports 2 MB of masked arrays, and `statistics` costs too."""

from collections.abc import Iterable


def median(values: Iterable[float]) -> float:
    ordered = sorted(values)
    return (ordered[(len(ordered) - 1) // 2] + ordered[len(ordered) // 2]) / 2
