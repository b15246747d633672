"""The models that come with Stresswave, and which one suits a set of channels."""

import json
from collections.abc import Sequence
from pathlib import Path

from stresswave.channels import site_key
from stresswave.errors import InputError
from stresswave.files import shipped_dir
from stresswave.model.bundle import Model, load_model


def shipped_montages() -> dict[str, list[str]]:
    """Name -> channels, in order of preference."""
    montages: dict[str, list[str]] = json.loads((shipped_dir("models") / "montages.json").read_text())
    return montages


def shipped_path(name: str) -> Path:
    return shipped_dir("models") / f"{name}.swm"


def shipped_model(channels: Sequence[str]) -> Model:
    """The best shipped model whose channels are all among `channels`."""
    present, montages = {site_key(name) for name in channels}, shipped_montages()
    for name, needed in montages.items():
        if present.issuperset(map(site_key, needed)):
            return load_model(shipped_path(name))
    raise InputError(
        f"No shipped model fits the channels {', '.join(channels) or '(none)'}: each needs one of "
        f"{' / '.join(','.join(needed) for needed in montages.values())}. "
        "Name the inputs with --channels, or train a model and give it with --model."
    )
