"""Tells a failed electrode from a passing artefact."""

from stresswave.signal import Window
from stresswave.signal.quality import ELECTRODE_FAULTS, LOST

_PERSISTENT_S = 8.0


class ElectrodeWatch:
    """A contact fault counts at once. Muscle or movement counts once it has lasted on one channel alone.

    A clench or a nod disturbs other channels too, below their limits, so it must not be worked around.
    """

    def __init__(self) -> None:
        self._bad_since: dict[str, float] = {}

    def failed(self, window: Window) -> set[str]:
        """The electrodes to do without in this window."""
        bad = {
            channel: word
            for channel, word, usable in zip(window.channels, window.quality, window.usable, strict=True)
            if not usable and word != LOST
        }
        self._bad_since = {channel: self._bad_since.get(channel, window.t) for channel in bad}
        return {
            channel
            for channel, word in bad.items()
            if word in ELECTRODE_FAULTS or window.t - self._bad_since[channel] >= _PERSISTENT_S
        }
