"""An opened recording. The samples stay in the file until they are asked for."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from datetime import datetime

import numpy as np

from stresswave.errors import InputError
from stresswave.heart.stored import StoredHeart
from stresswave.recordings.contents import Annotation, Values
from stresswave.recordings.limits import MAX_FILLER_BYTES
from stresswave.stream import Gap, SampleBlock, StreamInfo

Pieces = Callable[[], Iterator[tuple[int, Values]]]
"""Yields (index in time, samples) for each stretch of real samples."""


@dataclass(frozen=True)
class RecordedGap:
    """`n_samples` are missing from `onset_s`, which counts from the start, earlier gaps included."""

    onset_s: float
    duration_s: float
    n_samples: int


@dataclass(frozen=True)
class Signal:
    """A body signal that is not EEG. `kind` is `ecg`, `pulse`, `skin_conductance` or `respiration`.

    Its first sample lies `start_s` seconds after the start of the recording.
    """

    name: str
    kind: str
    sfreq: float
    unit: str
    n_samples: int
    start_s: float
    _n_times: int = field(repr=False)
    _pieces: Pieces = field(repr=False, compare=False)

    def samples(self) -> Values:
        """The whole signal in its own unit, shaped (n_times,), with NaN in the gaps."""
        _check_filler(self.name, self._n_times - self.n_samples)
        values: Values = _joined(self._pieces, 1, self._n_times)[0]
        return values

    def pieces(self) -> Iterator[tuple[int, Values]]:
        """The signal in stretches: the first sample's index, gaps included, and values shaped (1, n)."""
        return self._pieces()


@dataclass(frozen=True)
class Recording:
    """What `read` found.

    `channels` are the EEG channels, and `n_samples` counts what was recorded of each, without the gaps. With
    no EEG, `sfreq`, `n_samples` and `gaps` describe the first of `signals`. `ignored` names every other
    column. `notes` say what was assumed or repaired; `problem`, if set, says why the EEG cannot be used.
    `beat_intervals` is (n_beats, 2), each beat's time and the interval before it, where a device saved them.
    `warnings` are those notes that say that the file may have been misread. `streams` describes each stream
    of an XDF. If some inputs are dead, `working_channels` is what to give as `channels` to leave them out.
    `heart` holds what a heart sensor reported while Stresswave made the recording.
    """

    name: str
    format: str
    sfreq: float
    channels: tuple[str, ...]
    n_samples: int
    duration_s: float
    gaps: tuple[RecordedGap, ...]
    annotations: tuple[Annotation, ...]
    signals: tuple[Signal, ...]
    ignored: tuple[str, ...]
    notes: tuple[str, ...]
    problem: str | None
    started: datetime | None
    simulated: bool
    beat_intervals: Values | None = field(repr=False, compare=False)
    _pieces: Pieces = field(repr=False, compare=False)
    warnings: tuple[str, ...] = ()
    streams: tuple[str, ...] = ()
    working_channels: tuple[str, ...] = ()
    heart: StoredHeart | None = field(default=None, repr=False, compare=False)

    @property
    def info(self) -> StreamInfo:
        """The description of `events()`. Raises InputError if there is no usable EEG."""
        self._check()
        return StreamInfo(self.channels, self.sfreq, device=self.format, simulated=self.simulated)

    def events(self) -> Iterator[SampleBlock | Gap]:
        """The EEG from the start, as an amplifier would give it. Memory does not grow with its length."""
        self._check()
        return self._events()

    def pieces(self) -> Iterator[tuple[int, Values]]:
        """The EEG in stretches: the first sample's index, gaps included, and microvolts (n_channels, n)."""
        self._check()
        return self._pieces()

    def samples_uv(self) -> Values:
        """All the EEG at once, shaped (n_channels, n_times), with NaN in the gaps."""
        self._check()
        n_times = round(self.duration_s * self.sfreq)
        _check_filler(self.name, len(self.channels) * (n_times - self.n_samples))
        return _joined(self._pieces, len(self.channels), n_times)

    def signal(self, kind: str) -> Signal | None:
        """The first body signal of this kind, if there is one."""
        return next((signal for signal in self.signals if signal.kind == kind), None)

    def _check(self) -> None:
        if self.problem:
            raise InputError(self.problem)

    def _events(self) -> Iterator[SampleBlock | Gap]:
        position = 0
        for at, samples_uv in self._pieces():
            if at > position:
                yield Gap(at - position)
            yield SampleBlock.from_uv(samples_uv)
            position = at + samples_uv.shape[1]
        if (n_left := round(self.duration_s * self.sfreq) - position) > 0:
            yield Gap(n_left)


def _check_filler(name: str, n_values: int) -> None:
    if 8 * n_values > MAX_FILLER_BYTES:
        raise InputError(
            f"The gaps of {name} alone would take {8 * n_values / 2**30:,.1f} GB as one array; the limit is "
            f"{MAX_FILLER_BYTES / 2**30:g} GB. Read it with pieces(), or split the recording."
        )


def _joined(pieces: Pieces, n_channels: int, n_times: int) -> Values:
    samples = np.full((n_channels, n_times), np.nan)
    for at, piece in pieces():
        samples[:, at : at + piece.shape[1]] = piece
    return samples
