"""The models that come with Stresswave, and which one suits a set of channels."""

import os
from collections.abc import Sequence
from pathlib import Path

from stresswave.channels import is_site, site_key
from stresswave.errors import InputError
from stresswave.files import shipped_dir
from stresswave.model.bundle import Model, read_bundle

# In order of preference.
MONTAGES = {
    "five": ("Fp1", "Fp2", "T3", "T4", "Pz"),
    "cyton8": ("Fp1", "Fp2", "C3", "C4", "P7", "P8", "O1", "O2"),
    "four": ("Fp1", "Fp2", "T3", "T4"),
    "muse": ("TP9", "AF7", "AF8", "TP10"),
    "unicorn": ("Fz", "C3", "Cz", "C4", "Pz"),
    "forehead": ("Fp1", "Fp2"),
    "fp1": ("Fp1",),
}
BOARD = "board"
"""The model that fits the amplifier board's microcontroller. It is used only when it is named."""

NAMES = (*MONTAGES, BOARD)

_EEGMAT_SITES = frozenset("fp1 fp2 f3 f4 f7 f8 t7 t8 c3 c4 p7 p8 p3 p4 o1 o2 fz cz pz".split())  # noqa: SIM905


def shipped_path(name: str) -> Path:
    return shipped_dir("models") / f"{name}.swm"


def load_model(path: str | os.PathLike[str]) -> Model:
    """Read and check a bundle, given as a file or as a shipped model's name, such as `five`.

    Raises InputError if it is missing, damaged, or holds more than arithmetic.
    """
    is_name = os.fspath(path) in NAMES and not os.path.isfile(path)
    return read_bundle(shipped_path(os.fspath(path)) if is_name else Path(path))


def shipped_model(channels: Sequence[str]) -> Model:
    """The best shipped model whose channels are all among `channels`."""
    present = {site_key(name) for name in channels}
    for name, needed in MONTAGES.items():
        if present.issuperset(map(site_key, needed)):
            return read_bundle(shipped_path(name))
    raise InputError(
        f"No shipped model fits the channels {', '.join(channels) or '(none)'}{_advice(channels)}"
    )


def _advice(channels: Sequence[str]) -> str:
    if not channels or not all(map(is_site, channels)):
        return ". Name the electrode site of each input in order, like --channels Fp1,Fp2."
    present = {site_key(name) for name in channels}
    lacking = {
        name: [site for site in sites if site_key(site) not in present] for name, sites in MONTAGES.items()
    }
    nearest = min(lacking, key=lambda name: (len(lacking[name]) / len(MONTAGES[name]), len(lacking[name])))
    in_eegmat = [name for name in channels if site_key(name) in _EEGMAT_SITES]
    training = (
        "run `stresswave datasets fetch eegmat` and `stresswave train eegmat/manifest.csv "
        f"--channels {','.join(in_eegmat)} --out mine.swm`"
        if in_eegmat
        else "run `stresswave train MANIFEST --out mine.swm` on your own recordings"
    )
    return (
        f". The nearest, {nearest}, also needs {', '.join(lacking[nearest])}: put electrodes there and name "
        f"them in --channels. Or {training}, and give --model mine.swm."
    )
