"""Inputs that carry no EEG: those that are named for an ECG or as unused, and those with no wire."""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from stresswave.errors import InputError
from stresswave.stream import SampleBlock, StreamInfo

_ECG = re.compile(r"e[ck]g", re.IGNORECASE)
_UNUSED = re.compile(r"unused\d*", re.IGNORECASE)
_WATCH_S = 3.0
_STUCK_SHARE = 0.8


def is_ecg(name: str) -> bool:
    return _ECG.match(name) is not None


def is_unused(name: str) -> bool:
    return _UNUSED.fullmatch(name) is not None


def check_inputs(names: Sequence[str], *, needs_eeg: bool = False) -> None:
    """An ECG alone may be recorded."""
    if all(is_unused(name) or (needs_eeg and is_ecg(name)) for name in names):
        raise InputError(f"The inputs {', '.join(names)} hold no EEG. Add sites, like --channels Fp1,ECG.")


def channels_without(names: Sequence[str], unwired: Collection[str]) -> str:
    """The value of `--channels` that leaves out the `unwired` among the inputs `names`."""
    kept = [f"unused{place}" if name in unwired else name for place, name in enumerate(names, 1)]
    while kept and is_unused(kept[-1]):
        kept.pop()
    return ",".join(kept)


class EcgSplitter:
    """Moves the inputs that are named for an ECG out of a stream's EEG. With no EEG, they are the stream."""

    def __init__(self, info: StreamInfo) -> None:
        has_eeg = not all(map(is_ecg, info.channels))
        self._ecg = [row for row, name in enumerate(info.channels) if has_eeg and is_ecg(name)]
        self._eeg = [row for row in range(len(info.channels)) if row not in self._ecg]
        eeg, ecg = (tuple(info.channels[row] for row in rows) for rows in (self._eeg, self._ecg))
        self.info = replace(info, channels=eeg, ecg=ecg)

    def __call__(self, block: SampleBlock) -> SampleBlock:
        if not self._ecg:
            return block
        ecg, lead_off = block.counts.take(self._ecg, axis=0), 0
        if block.lead_off:
            # A flat line is what a recording can keep of a loose electrode.
            ecg[[bool(block.lead_off >> row & 1) for row in self._ecg]] = 0
            lead_off = sum((block.lead_off >> row & 1) << place for place, row in enumerate(self._eeg))
        return SampleBlock(block.counts.take(self._eeg, axis=0), block.uv_per_count, lead_off, ecg)


class UnwiredWatch:
    """Looks at the first seconds of a stream for inputs that do not move, as one with no wire does."""

    def __init__(self, info: StreamInfo) -> None:
        self._info = info
        self._n_seen = 0
        self._n_still = np.zeros(len(info.channels), np.int64)

    def advice(self, block: SampleBlock) -> str | None:
        """One line, once, if some of the inputs seem to be unwired."""
        if self._n_seen >= _WATCH_S * self._info.sfreq:
            return None
        self._n_seen += block.n_times - 1
        self._n_still += np.count_nonzero(block.counts[:, 1:] == block.counts[:, :-1], axis=1)
        names, is_still = self._info.channels, self._n_still >= _STUCK_SHARE * self._n_seen
        if self._n_seen < _WATCH_S * self._info.sfreq or is_still.all() or not is_still.any():
            return None
        still = [name for name, stuck in zip(names, is_still, strict=True) if stuck]
        return (
            f"There is no signal on {', '.join(still)}. If nothing is wired there, name the inputs that are "
            f"wired: --channels {channels_without(names, still)}"
        )
