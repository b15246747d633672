"""Stresswave: everything that runs on the wearable. docs/python-api.md describes the names below."""

import importlib
from typing import TYPE_CHECKING

from stresswave.errors import InputError, StresswaveError
from stresswave.version import __version__

if TYPE_CHECKING:
    from stresswave.api.measures import (
        band_energies,
        energy_ratios,
        lempel_ziv,
        petrosian,
        wavelet_statistics,
    )
    from stresswave.api.replay import classify, windows
    from stresswave.api.streaming import StreamClassifier
    from stresswave.decision import Decision
    from stresswave.model import Model, load_model
    from stresswave.recordings import Recording, read
    from stresswave.signal import Window

__all__ = [
    "Decision",
    "InputError",
    "Model",
    "Recording",
    "StreamClassifier",
    "StresswaveError",
    "Window",
    "__version__",
    "band_energies",
    "classify",
    "energy_ratios",
    "lempel_ziv",
    "load_model",
    "petrosian",
    "read",
    "wavelet_statistics",
    "windows",
]

# Imported on first use: every command starts here, and most need little of this.
_HOMES = {
    "api.measures": ("band_energies", "energy_ratios", "lempel_ziv", "petrosian", "wavelet_statistics"),
    "api.replay": ("classify", "windows"),
    "api.streaming": ("StreamClassifier",),
    "decision": ("Decision",),
    "model": ("Model", "load_model"),
    "recordings": ("Recording", "read"),
    "signal": ("Window",),
}


def __getattr__(name: str) -> object:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
