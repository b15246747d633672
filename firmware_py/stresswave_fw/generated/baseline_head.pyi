"""A classifier of the model."""

from array import array
from collections.abc import Sequence

FAMILIES: tuple[str, ...]
ORDER: bytes  # Where each of its features is among all that FAMILIES compute.
VIEW: str
USUAL_SPREAD: array[float]
CENTRE: array[float]
GAIN: array[float]
LIMIT: float
CALIBRATION: tuple[float, float, float, float, float, float]

def score(input: Sequence[float]) -> float: ...
