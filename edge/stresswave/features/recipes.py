"""The edge's half of each recipe: its signal settings and its features."""

from collections.abc import Sequence
from dataclasses import dataclass

from stresswave.errors import InputError
from stresswave.features.families import family
from stresswave.features.plan import FeaturePlan
from stresswave.signal import SignalSettings

FIVE_CHANNELS = ("Fp1", "Fp2", "T3", "T4", "Pz")


@dataclass(frozen=True)
class FeatureSet:
    """`channels` are the ones to train on when the user names none."""

    families: tuple[str, ...]
    signal: SignalSettings = SignalSettings()  # noqa: RUF009 (it is frozen)
    channels: tuple[str, ...] = FIVE_CHANNELS

    def plan(self, channels: Sequence[str]) -> FeaturePlan:
        features = [feature for name in self.families for feature in family(name).features(channels)]
        return FeaturePlan(features, channels)


EVERY_INTEGER_FEATURE = FeatureSet(("petrosian", "lempel_ziv", "wavelet", "rer", "covariance"))

FEATURE_SETS = {
    "default": FeatureSet(("covariance",)),
    "hosseini2015": FeatureSet(("wavelet", "petrosian", "lempel_ziv")),
}


def feature_set(recipe: str) -> FeatureSet:
    """The features of a recipe. What follows a colon picks a classifier, and is the host's concern."""
    name = recipe.partition(":")[0].strip().lower()
    if name not in FEATURE_SETS:
        raise InputError(f"There is no recipe {recipe!r}. Choose from {', '.join(FEATURE_SETS)}.")
    return FEATURE_SETS[name]
