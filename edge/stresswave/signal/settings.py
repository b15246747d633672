"""The constants of the signal path, and the settings that a bundle can choose."""

from dataclasses import dataclass

from stresswave.choices import WINDOW_S as WINDOW_S
from stresswave.errors import InputError
from stresswave.stream import UV_PER_COUNT

SFREQ = 256
"""The analysis rate in Hz."""

WINDOW = round(WINDOW_S * SFREQ)

UV_PER_STEP = 4 * UV_PER_COUNT
"""The step of conditioned samples, 0.089 µV. They fit 16 bits, which is ±2.9 mV."""


@dataclass(frozen=True)
class SignalSettings:
    """The pass band runs from 0.5 Hz to `high_hz`, always without 50 and 60 Hz.

    `zero_phase` delays every frequency equally, as higher-order spectra need, at the cost of 1.1 s.
    A channel that goes past `max_uv`, blinks aside, counts as moved.
    """

    high_hz: float = 40.0
    zero_phase: bool = False
    max_uv: float = 200.0

    def __post_init__(self) -> None:
        if not 20 <= self.high_hz <= 60:
            raise InputError(f"high_hz must be from 20 to 60, got {self.high_hz}.")
        if not 50 <= self.max_uv <= 2000:
            raise InputError(f"max_uv must be from 50 to 2000, got {self.max_uv}.")


def steps(uv: float) -> int:
    """An amplitude in the steps of conditioned samples."""
    return round(uv / UV_PER_STEP)
