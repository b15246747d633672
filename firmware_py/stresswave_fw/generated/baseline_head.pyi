"""A classifier of the model. The vectors are little-endian: ORDER is 16-bit, the rest are 32-bit floats."""

from collections.abc import Sequence

FAMILIES: tuple[str, ...]
ORDER: bytes  # Where each of its features is among all that FAMILIES compute.
VIEW: str
USUAL_SPREAD: bytes
CENTRE: bytes
GAIN: bytes
LIMIT: float
CALIBRATION: tuple[float, float, float, float, float, float]

def score(input: Sequence[float]) -> float: ...
