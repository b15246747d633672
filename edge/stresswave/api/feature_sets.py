"""Which features, of which channels, a user gets when asking by name."""

from collections.abc import Sequence

from stresswave.channels import site_key
from stresswave.choices import EVERY_FEATURE
from stresswave.errors import InputError
from stresswave.features.recipes import EVERY_INTEGER_FEATURE, FeatureSet, feature_set
from stresswave.model.bundle import MAX_MODEL_CHANNELS


def named_features(recipe: str) -> FeatureSet:
    return EVERY_INTEGER_FEATURE if recipe.strip().lower() == EVERY_FEATURE else feature_set(recipe)


def default_channels(present: Sequence[str], features: FeatureSet, *, picked: bool) -> tuple[str, ...]:
    """As in training: those that were `picked`, else the recipe's own if they are there, else all."""
    if not picked and set(map(site_key, present)).issuperset(map(site_key, features.channels)):
        return features.channels
    if len(present) > MAX_MODEL_CHANNELS:
        raise InputError(
            f"Features take up to {MAX_MODEL_CHANNELS} channels, not {len(present)}. Pick with --channels."
        )
    return tuple(present)
