"""Computes a given list of features, and no family or channel that the list does not need."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from stresswave.errors import InputError
from stresswave.features.families import family
from stresswave.features.family import Family, Feature


class FeaturePlan:
    """Call it with a window's samples, whose rows are `channels`, to get `features` in order."""

    def __init__(self, features: Sequence[Feature], channels: Sequence[str]) -> None:
        self.features = tuple(features)
        self.channels = tuple(channels)
        self._steps: list[tuple[Family, list[int] | slice]] = []
        computed: list[Feature] = []
        for name in dict.fromkeys(feature.family for feature in features):
            group = family(name)
            used = {channel for feature in features if feature.family == name for channel in feature.channels}
            rows = [row for row, channel in enumerate(channels) if group.pair_measures or channel in used]
            self._steps.append((group, slice(None) if len(rows) == len(channels) else rows))
            computed += group.features([channels[row] for row in rows])
        position = {feature: index for index, feature in enumerate(computed)}
        if unknown := [feature.name for feature in features if feature not in position]:
            raise InputError(f"This release cannot compute the feature {unknown[0]!r}. Upgrade Stresswave.")
        self._order = np.array([position[feature] for feature in features], np.intp)

    @property
    def names(self) -> list[str]:
        return [feature.name for feature in self.features]

    def __call__(self, samples: NDArray[np.int32]) -> NDArray[np.float64]:
        values = np.concatenate([group.compute(samples[rows]).ravel() for group, rows in self._steps])
        return values[self._order]
