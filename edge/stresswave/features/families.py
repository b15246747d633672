"""The table of feature families. A module is imported only when a model uses it."""

import importlib

from stresswave.errors import InputError
from stresswave.features.family import Family

# Bundles store these names, so a name's meaning never changes. Each module has a `FAMILY`.
_MODULES = {
    "approximate_entropy": "stresswave.features.papers.approximate_entropy",
    "bicoherence": "stresswave.features.papers.bicoherence",
    "bispectrum": "stresswave.features.papers.bispectrum",
    "correlation_dimension": "stresswave.features.papers.correlation_dimension",
    "covariance": "stresswave.features.covariance",
    "higuchi": "stresswave.features.papers.higuchi",
    "hinich": "stresswave.features.papers.hinich",
    "lempel_ziv": "stresswave.features.lempel_ziv",
    "petrosian": "stresswave.features.petrosian",
    "rer": "stresswave.features.bands",
    "rer_1hz": "stresswave.features.coarse_bands",
    "spectral_shape": "stresswave.features.papers.spectral_shape",
    "wavelet": "stresswave.features.wavelet",
}


def family(name: str) -> Family:
    if name not in _MODULES:
        raise InputError(f"This release has no feature family {name!r}. Upgrade Stresswave.")
    found: Family = importlib.import_module(_MODULES[name]).FAMILY
    return found
