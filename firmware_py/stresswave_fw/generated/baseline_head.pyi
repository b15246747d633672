"""A classifier of the model."""

from stresswave_fw.decision.head import Head, Numbers

FAMILIES: tuple[str, ...]
SLOTS: bytes  # For each value that FAMILIES compute, its position among the features plus 1, or else 0.
LOGGED: tuple[int, int]  # The start and stop of the features that are logarithms.
N_INPUTS: int  # Twice the features if they are standardised and squared.
FILE: str  # Floats: each input's centre and gain, each feature's usual spread, then the code's numbers.
LIMIT: float
CALIBRATION: tuple[float, float, float, float, float, float]
POWERS: tuple[bytes, ...]  # For each channel, the positions of its log powers.
MAX_IMBALANCE: float  # Between the changes of two channels' log power.

def score(input: Head, numbers: Numbers) -> float: ...
def direction(input: Head, numbers: Numbers) -> float:
    """0 at rest, and 1 at its threshold. It is always 2 if the model has no direction."""
