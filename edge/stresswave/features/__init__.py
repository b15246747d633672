"""Features of a conditioned window. docs/internals/signal-path.md defines them."""

from stresswave.features.bands import band_powers_uv2
from stresswave.features.family import Family, Feature
from stresswave.features.plan import FeaturePlan

__all__ = ["Family", "Feature", "FeaturePlan", "band_powers_uv2"]
