"""What a feature is, and how features that are computed together are described."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from stresswave.features.scaled import Scaled


@dataclass(frozen=True, slots=True)
class Feature:
    """One number: a measure of a family, for one channel or a pair."""

    family: str
    measure: str
    channels: tuple[str, ...]

    @property
    def name(self) -> str:
        return f"{'-'.join(self.channels)}.{self.measure}"


@dataclass(frozen=True)
class Family:
    """Measures that share their work.

    `compute` takes a conditioned window, (n_channels, 512), and returns finite values in the order of
    `features`, in any shape. A family with `pair_measures` always gets all of a classifier's channels.
    `compute_scaled`, if given, returns the same from steps that families can share.
    """

    name: str
    measures: tuple[str, ...]
    compute: Callable[[NDArray[np.int32]], NDArray[np.float64]]
    pair_measures: tuple[str, ...] = ()
    compute_scaled: Callable[[Scaled], NDArray[np.float64]] | None = None

    def features(self, channels: Sequence[str]) -> list[Feature]:
        single = [Feature(self.name, measure, (name,)) for name in channels for measure in self.measures]
        pairs = list(combinations(channels, 2))
        return single + [
            Feature(self.name, measure, pair) for measure in self.pair_measures for pair in pairs
        ]
