"""Firmware 3 counts 201 samples to a cycle and sends 200, with no sign of it in the packets' ids."""

import numpy as np
from numpy.typing import NDArray

from stresswave.stream import Gap, SampleBlock

_N_SIDE = 6
_HZ = np.concatenate([np.arange(63.0), np.repeat([0.0, 49.8, 50.2, 59.8, 60.2], 2000)])
"""It is fitted to the EEG's band, and far more closely to the offset and hum, which are far larger."""
_RESPONSES = 2 * np.cos(2 * np.pi * np.outer(_HZ / 200, np.arange(1, _N_SIDE + 1)))
_SIDE = np.linalg.lstsq(_RESPONSES, np.ones(len(_HZ)), rcond=None)[0]
_WEIGHTS = np.concatenate([_SIDE[::-1], _SIDE])


class UnsentSample:
    """Works the sample out from its neighbours, so that the clock is right and a sound link shows no loss.

    The packets after it wait 30 ms for that. Next to a real loss it is counted as lost.
    """

    def __init__(self) -> None:
        self._before: list[SampleBlock] | None = None
        self._after: list[SampleBlock] = []

    def packet(self, block: SampleBlock, *, starts_cycle: bool) -> list[SampleBlock | Gap]:
        n_side = _N_SIDE // block.n_times
        before = self._before or []
        if self._after or (starts_cycle and len(before) == n_side):
            self._after.append(block)
            if len(self._after) < n_side:
                return []
            missing = SampleBlock(_between(before, self._after), block.uv_per_count)
            self._before, self._after = self._after, []
            return [missing, *self._before]
        is_lost = starts_cycle and self._before is not None
        self._before = [*before, block][-n_side:]
        return [Gap(1), block] if is_lost else [block]

    def loss(self, n_samples: int, *, starts_cycle: bool) -> list[SampleBlock | Gap]:
        """`starts_cycle` says that a cycle's first packet is among the lost."""
        waiting, self._before, self._after = self._after, [], []
        return [*[Gap(1)] * bool(waiting), *waiting, Gap(n_samples + starts_cycle)]


def _between(before: list[SampleBlock], after: list[SampleBlock]) -> NDArray[np.int32]:
    counts = np.hstack([block.counts for block in before + after])
    level = counts.mean(axis=1)
    value = np.rint(level + (counts - level[:, None]) @ _WEIGHTS).clip(-(2**23), 2**23 - 1)
    return np.asarray(value[:, None], np.int32)
