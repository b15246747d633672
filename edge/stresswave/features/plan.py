"""Computes a given list of features, and no family or channel that the list does not need."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from stresswave.errors import InputError
from stresswave.features.families import family
from stresswave.features.family import Family, Feature
from stresswave.features.scaled import Scaled

LOG = "log_"
"""In front of any measure of a family, this names the natural logarithm of that measure."""

LOG_FLOOR = 1e-6
"""Smaller values count as this, so that a flat channel has a finite logarithm."""


def source_of(feature: Feature) -> Feature:
    """The feature that its family computes: `feature` itself, or the one whose logarithm it is."""
    if feature.measure in family(feature.family).measures:
        return feature
    return replace(feature, measure=feature.measure.removeprefix(LOG))


class FeaturePlan:
    """Call it with a window's samples, whose rows are `channels`, to get `features` in order."""

    def __init__(self, features: Sequence[Feature], channels: Sequence[str]) -> None:
        self.features = tuple(features)
        self.channels = tuple(channels)
        self._steps: list[tuple[Family, list[int] | slice]] = []
        computed: list[Feature] = []
        names = dict.fromkeys(feature.family for feature in features)
        # RER goes first, because its spectrum holds the one that the others need.
        for name in sorted(names, key=lambda name: name != "rer"):
            group = family(name)
            used = {channel for feature in features if feature.family == name for channel in feature.channels}
            rows = [row for row, channel in enumerate(channels) if group.pair_measures or channel in used]
            self._steps.append((group, slice(None) if len(rows) == len(channels) else rows))
            computed += group.features([channels[row] for row in rows])
        position = {feature: index for index, feature in enumerate(computed)}
        sources = [source_of(feature) for feature in features]
        for feature, source in zip(features, sources, strict=True):
            if source not in position:
                raise InputError(
                    f"This release cannot compute the feature {feature.name!r}. Upgrade Stresswave."
                )
        self._order = np.array([position[source] for source in sources], np.intp)
        self._logged = np.flatnonzero([a != b for a, b in zip(features, sources, strict=True)])

    @property
    def names(self) -> list[str]:
        return [feature.name for feature in self.features]

    def __call__(self, samples: NDArray[np.int32]) -> NDArray[np.float64]:
        parts, scaled = [], None
        for group, rows in self._steps:
            if group.compute_scaled and isinstance(rows, slice):
                scaled = scaled or Scaled(samples)
                parts.append(group.compute_scaled(scaled))
            else:
                parts.append(group.compute(samples[rows]))
        values = np.concatenate(parts, axis=None).take(self._order)
        if len(self._logged):
            values[self._logged] = np.log(np.maximum(values.take(self._logged), LOG_FLOOR))
        return values
