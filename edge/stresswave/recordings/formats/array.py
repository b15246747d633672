"""Samples that are already in memory."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import ArrayLike

from stresswave.errors import InputError
from stresswave.recordings import limits
from stresswave.recordings.contents import Column, Contents, Options, Stream, Values
from stresswave.recordings.kinds import NUMBERED
from stresswave.recordings.timeline import MissingValues


def from_array(samples: ArrayLike, options: Options, where: str) -> Contents:
    """`samples` is (n_channels, n_times), with NaN where a sample is missing."""
    try:
        values = np.atleast_2d(np.asarray(samples))
    except ValueError:
        values = np.empty(0, object)
    if values.dtype.kind not in "iuf":
        raise InputError(f"Give a path, an mne.io.Raw or an array of numbers, got {type(samples).__name__}.")
    n_names = len(options.channels) if options.channels else None
    if values.ndim != 2 or len(values) > min(limits.MAX_COLUMNS, max(values.shape[1], n_names or 0)):
        raise InputError(f"The array must have the shape (n_channels, n_times), got {values.shape}.")
    if n_names not in (None, len(values)):
        raise InputError(f"channels has {n_names} names, but the array has {len(values)} rows.")
    if options.sfreq is None:
        raise InputError("An array has no sampling rate of its own. Give it with sfreq.")

    def load(indices: Sequence[int]) -> Iterator[Values]:
        step = limits.PIECE_VALUES // max(len(values), 1)
        for start in range(0, values.shape[1], step):
            yield values[list(indices), start : start + step].astype(np.float64)

    contents = Contents("array")
    columns = [Column(f"input {at + 1}", NUMBERED) for at in range(len(values))]
    missing = MissingValues(len(columns))
    for piece in load(range(len(columns))):
        missing.feed(piece)
    missing.apply(columns, contents, where)
    contents.streams.append(Stream(columns, options.sfreq, values.shape[1], load, wired=True))
    return contents
