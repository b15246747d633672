"""The states, and the decision for one window."""

from micropython import const

CALM = const(0)
STRESS = const(1)
UNCERTAIN = const(2)
CALIBRATING = const(3)
POOR_SIGNAL = const(4)
NO_SIGNAL = const(5)
NAMES = ("calm", "stress", "uncertain", "calibrating", "poor_signal", "no_signal")

WINDOW_S = const(2)


class Decision:
    """Only the first three states have probabilities. `quality` has a code for each channel."""

    def __init__(self, state: int, quality: bytes, detail: str = "") -> None:
        self.state = state
        self.quality = quality
        self.detail = detail
        self.p_stress = self.p_window = 0.0
