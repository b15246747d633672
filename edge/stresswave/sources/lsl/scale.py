"""The unit of a stream's values, and whether their size bears it out."""

import re

import numpy as np
from numpy.typing import NDArray

from stresswave.errors import InputError
from stresswave.recordings import units
from stresswave.sources.core.driver import Notice

_MULTIPLE = re.compile(r"\s*(\d*\.?\d+(?:e[-+]?\d+)?)\s*(\D+)", re.IGNORECASE)
_COUNTS = re.compile(r"count|raw|adc|lsb|digital", re.IGNORECASE)
_WATCH_S = 1.5
_MAX_WHOLE_UV = 100.0
"""Whole numbers that vary by more than this are more likely a converter's counts than microvolts."""
_COUNTS_FIX = (
    "If the values are counts, give the size of one, like --unit 0.02235uV for an ADS1299 at gain 24."
)


def parse_scale(text: str) -> float:
    """The microvolts in one of a stream's values, from `mV` or from a count's size such as `0.02235uV`."""
    match = _MULTIPLE.fullmatch(text)
    unit = units.voltage_unit(match[2] if match else text)
    to_uv = units.UNITS[unit] * (float(match[1]) if match else 1.0) if unit else 0.0
    if not 0 < to_uv <= units.UNITS["V"]:
        raise InputError(
            f"The unit must be one of {', '.join(units.UNITS)}, or a count's size like 0.02235uV, "
            f"got {text!r}."
        )
    return to_uv


class ScaleWatch:
    """Judges the first values that move. `to_uv` is what they are being multiplied by."""

    def __init__(self, where: str, sfreq: float, to_uv: float, stated_unit: str) -> None:
        self._says_counts = _COUNTS.search(stated_unit) is not None
        self._where, self._sfreq, self._to_uv = where, sfreq, to_uv
        self._held: list[NDArray[np.float64]] | None = []

    def feed(self, values: NDArray[np.float64]) -> list[Notice]:
        if self._held is None or not values.size:
            return []
        self._held.append(values)
        if sum(each.shape[1] for each in self._held) < _WATCH_S * self._sfreq:
            return []
        seen, self._held = np.hstack(self._held), []
        if (amplitude := units.typical_amplitude(seen, self._sfreq)) is None:
            return []
        self._held = None
        amplitude_uv = amplitude * self._to_uv
        if self._says_counts:
            return [Notice(f"{self._where} says that it is not in a unit of voltage. {_COUNTS_FIX}")]
        is_counts = self._to_uv == 1 and amplitude > _MAX_WHOLE_UV and bool(np.all(seen == np.rint(seen)))
        if units.is_plausible(amplitude_uv) and not is_counts:
            return [Notice(None)]
        if is_counts or not (likely := units.likely_unit(amplitude)):
            fix = _COUNTS_FIX
        else:
            fix = f"If the values are in {likely}, add --unit {likely}."
        size = "little" if amplitude_uv < units.MIN_PLAUSIBLE_UV else "much"
        return [Notice(f"{self._where} varies by about {amplitude_uv:.3g} µV, too {size} for EEG. {fix}")]
