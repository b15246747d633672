"""The table of feature families. A module is imported only when a model uses it."""

import importlib

from stresswave.errors import InputError
from stresswave.features.family import Family

# Bundles store these names, so a name's meaning never changes. Each module has a `FAMILY`.
_MODULES = {
    "covariance": "stresswave.features.covariance",
    "lempel_ziv": "stresswave.features.lempel_ziv",
    "petrosian": "stresswave.features.petrosian",
    "rer": "stresswave.features.bands",
    "wavelet": "stresswave.features.wavelet",
}


def family(name: str) -> Family:
    if name not in _MODULES:
        raise InputError(f"This release has no feature family {name!r}. Upgrade Stresswave.")
    found: Family = importlib.import_module(_MODULES[name]).FAMILY
    return found
