"""What flows from an amplifier or a recording into the signal path."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from stresswave.errors import InputError

UV_PER_COUNT = 4_500_000 / 24 / (2**23 - 1)
"""The signal path's input step: one ADS1299 count at gain 24, so that chip needs no rescaling."""

MAX_COUNT = 2**28 - 1
"""Input saturates here (6 V), which covers an ADS1299 at gain 1."""

MAX_CHANNELS = 512

GAP_ANNOTATION = "BAD_ACQ_SKIP"
"""MNE's name for stored samples that only fill time. It lets a gap start and end inside an EDF record."""


@dataclass(frozen=True)
class StreamInfo:
    """The EEG channels of a stream, in the order of a block's rows, and their rate in Hz.

    `ecg` names the amplifier's inputs that carry an ECG. They are not among `channels`.
    """

    channels: tuple[str, ...]
    sfreq: float
    device: str = ""
    simulated: bool = False
    ecg: tuple[str, ...] = ()

    def with_ecg(self) -> Self:
        """With the ECG inputs as further channels, for storing every input."""
        return replace(self, channels=self.channels + self.ecg, ecg=()) if self.ecg else self


@dataclass(frozen=True, eq=False)
class SampleBlock:
    """Consecutive samples of every channel.

    `counts` has the shape (n_channels, n_times). Bit i of `lead_off` is set if the amplifier
    reported electrode i as loose at any time in the block. `ecg` has a row of counts for each name in
    `StreamInfo.ecg`, if there are any.
    """

    counts: NDArray[np.int32]
    uv_per_count: float = UV_PER_COUNT
    lead_off: int = 0
    ecg: NDArray[np.int32] | None = None

    @classmethod
    def from_uv(cls, samples_uv: ArrayLike) -> Self:
        """Quantise finite microvolts, shaped (n_channels, n_times), to the signal path's step."""
        samples = np.asarray(samples_uv, dtype=np.float64)
        if samples.ndim != 2:
            raise InputError(f"samples_uv must have the shape (n_channels, n_times), got {samples.shape}.")
        if not np.isfinite(samples).all():
            raise InputError("samples_uv holds NaN or infinity. Leave those samples out and pass a Gap.")
        return cls(_saturate(samples / UV_PER_COUNT))

    @property
    def n_times(self) -> int:
        return int(self.counts.shape[1])

    @property
    def samples_uv(self) -> NDArray[np.float64]:
        return np.multiply(self.counts, self.uv_per_count, dtype=np.float64)

    def with_ecg(self) -> Self:
        """The block that goes with `StreamInfo.with_ecg`."""
        return (
            self if self.ecg is None else replace(self, counts=np.vstack([self.counts, self.ecg]), ecg=None)
        )

    def standard_counts(self) -> NDArray[np.int32]:
        """The samples in steps of `UV_PER_COUNT`, equal to what `from_uv(samples_uv)` holds."""
        if self.uv_per_count == UV_PER_COUNT:
            return self.counts
        return _saturate(self.samples_uv / UV_PER_COUNT)


@dataclass(frozen=True)
class Gap:
    """Samples that are missing at this point of the stream. Consecutive gaps add up.

    `outage` marks time with no link, measured by a clock. Otherwise a counter or a file showed the loss.
    """

    n_samples: int
    outage: bool = False


def _saturate(counts: NDArray[np.float64]) -> NDArray[np.int32]:
    return np.rint(np.clip(counts, -MAX_COUNT, MAX_COUNT)).astype(np.int32)
