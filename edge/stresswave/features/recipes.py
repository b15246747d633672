"""The edge's half of each recipe: its signal settings and its features."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from stresswave.errors import InputError
from stresswave.features.families import family
from stresswave.features.plan import LOG, FeaturePlan
from stresswave.signal import SignalSettings

FIVE_CHANNELS = ("Fp1", "Fp2", "T3", "T4", "Pz")


@dataclass(frozen=True)
class FeatureSet:
    """`channels` are the ones to train on when the user names none.

    `omitted` names measures to leave out, and `logged` families whose logarithms are taken.
    """

    families: tuple[str, ...]
    signal: SignalSettings = SignalSettings()  # noqa: RUF009 (it is frozen)
    channels: tuple[str, ...] = FIVE_CHANNELS
    omitted: tuple[str, ...] = ()
    logged: tuple[str, ...] = ()

    def plan(self, channels: Sequence[str]) -> FeaturePlan:
        features = [
            replace(feature, measure=LOG + feature.measure) if name in self.logged else feature
            for name in self.families
            for feature in family(name).features(channels)
            if feature.measure not in self.omitted
        ]
        return FeaturePlan(features, channels)


EVERY_INTEGER_FEATURE = FeatureSet(("petrosian", "lempel_ziv", "wavelet", "rer", "covariance"))

NONLINEAR = ("higuchi", "correlation_dimension", "approximate_entropy")
HIGHER_ORDER = ("bispectrum", "bicoherence", "hinich")

_PHASE_KEEPING = SignalSettings(high_hz=60.0, zero_phase=True)
_ENERGIES = ("delta_energy", "theta_energy", "alpha_energy", "beta_energy")

FEATURE_SETS = {
    "default": FeatureSet(
        ("covariance", "petrosian", "rer", "wavelet"), omitted=_ENERGIES, logged=("wavelet",)
    ),
    "hosseini2015": FeatureSet(("wavelet", "petrosian", "lempel_ziv")),
    "sulaiman2011": FeatureSet(
        ("rer", "spectral_shape"),
        SignalSettings(high_hz=30.0, max_uv=100.0),
        channels=("Fp1", "Fp2"),
        omitted=_ENERGIES,
    ),
    "hosseini2011": FeatureSet(("wavelet", *NONLINEAR, *HIGHER_ORDER), _PHASE_KEEPING),
    "hosseini2010-elman": FeatureSet(
        ("wavelet", "higuchi", "correlation_dimension"), SignalSettings(high_hz=35.0)
    ),
    "hosseini2010-hos": FeatureSet(HIGHER_ORDER, _PHASE_KEEPING),
}


def feature_set(recipe: str) -> FeatureSet:
    """The features of a recipe. What follows a colon picks a classifier, and is the host's concern."""
    name = recipe.partition(":")[0].strip().lower()
    if name not in FEATURE_SETS:
        raise InputError(f"There is no recipe {recipe!r}. Choose from {', '.join(FEATURE_SETS)}.")
    return FEATURE_SETS[name]
