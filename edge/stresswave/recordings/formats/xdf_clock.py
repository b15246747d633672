"""A stream's stamps across restarts of its sender's clock, which show as steps in the measured offsets."""

from collections.abc import Sequence

import numpy as np

from stresswave.recordings.contents import Values

_RESTART_S = 5.0


class SenderClock:
    """`offset_s` takes the stamps that `steady` gives to the recorder's clock."""

    def __init__(self, offsets_s: Sequence[float]) -> None:
        steps = np.flatnonzero(np.abs(np.diff(offsets_s)) > _RESTART_S) + 1
        stretches = np.split(np.array(offsets_s or [0.0]), steps)
        # One odd measurement between two others is an outlier, and no clock of its own.
        kept = [each for at, each in enumerate(stretches) if len(each) > 1 or at in (0, len(stretches) - 1)]
        levels_s = [float(np.median(each)) for each in kept]
        self.offset_s = levels_s[0]
        self._steps_s = [step for step in np.diff(levels_s).tolist() if abs(step) > _RESTART_S]
        self._shift_s, self._last_s = 0.0, np.nan

    def steady(self, stamps_s: Values) -> Values:
        """Takes each stamp once, in order, and gives it as the sender's first clock would have."""
        steady_s = stamps_s + self._shift_s
        if self._steps_s and len(stamps_s):
            jumps_s = np.diff(stamps_s, prepend=self._last_s)
            for row in np.flatnonzero(np.abs(jumps_s) > 1).tolist():
                step_s = self._steps_s[0] if self._steps_s else 0.0
                if jumps_s[row] * step_s < 0 and -1 < jumps_s[row] + step_s < 1e7:
                    steady_s[row:] += step_s
                    self._shift_s += self._steps_s.pop(0)
            self._last_s = stamps_s[-1]
        return steady_s
