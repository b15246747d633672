"""Voltage units, and whether an amplitude could be EEG."""

import re

import numpy as np

from stresswave.errors import InputError
from stresswave.recordings.contents import Values
from stresswave.signal.median import median

UNITS = {"V": 1e6, "mV": 1e3, "uV": 1.0, "nV": 1e-3}

MIN_PLAUSIBLE_UV = 0.5
MAX_PLAUSIBLE_UV = 2000.0

# After the real spellings of micro come the marks that it leaves in the wrong code page.
_PREFIXES = {
    "": "V",
    **dict.fromkeys(("m", "milli"), "mV"),
    **dict.fromkeys(("n", "nano"), "nV"),
    **dict.fromkeys(
        ("u", "μ", "micro", "mikro", "mu", "mc", "âμ", "î¼", "æ", "ƒê", "¦ì", "?", "\ufffd"), "uV"
    ),
}
_VOLTS = re.compile(r"(.*?)[\s-]*v(?:olts?)?")
_BRACKETED = re.compile(r"(.+?)\s*[(\[]\s*(?:in\s+)?([^()\[\]]*?)\s*[)\]]")
_FULL_WIDTH = str.maketrans("\uff08\uff09\uff3b\uff3d", "()[]")
_SUFFIXED = re.compile(r"(.+?)(?:\s+in\s+|[\s_/,]+)([^\s_/,]+)")


def voltage_unit(text: str) -> str | None:
    """The key in `UNITS` for any spelling of a voltage unit, or None for anything else."""
    match = _VOLTS.fullmatch(text.strip().casefold())
    return _PREFIXES.get(match[1]) if match else None


def parse_unit(text: str) -> str:
    unit = voltage_unit(text)
    if unit is None:
        raise InputError(f"The unit must be one of {', '.join(UNITS)}, got {text!r}.")
    return unit


def split_unit(heading: str) -> tuple[str, str]:
    """The name and the unit in a heading like `Fp1 (µV)` or `Fp1_mV`. The unit may be empty."""
    heading = heading.translate(_FULL_WIDTH)
    if match := _BRACKETED.fullmatch(heading):
        return match[1], match[2]
    match = _SUFFIXED.fullmatch(heading)
    return (match[1], match[2]) if match and voltage_unit(match[2]) else (heading, "")


def typical_amplitude(samples: Values, sfreq: float) -> float | None:
    """The median standard deviation of a quarter second, flat and railed stretches aside. None if all are."""
    n_times = min(max(round(sfreq / 4), 8), samples.shape[1])
    if n_times < 8:
        return None
    stretches = samples[:, : samples.shape[1] // n_times * n_times].reshape(-1, n_times)
    stretches = np.clip(stretches[np.isfinite(stretches).all(axis=1)], -1e100, 1e100)
    moving = stretches[np.ptp(stretches, axis=1) > 0]
    return median(moving.std(axis=1).tolist()) if len(moving) else None


def is_plausible(amplitude_uv: float) -> bool:
    return MIN_PLAUSIBLE_UV <= amplitude_uv <= MAX_PLAUSIBLE_UV


def likely_unit(amplitude: float) -> str | None:
    """The unit in which this amplitude would be that of EEG."""
    return next((unit for unit, to_uv in UNITS.items() if MIN_PLAUSIBLE_UV <= amplitude * to_uv < 500), None)
