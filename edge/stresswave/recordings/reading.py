"""The one way in: from a path, an array or an `mne.io.Raw` to a recording."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from stresswave.channels import parse_channels
from stresswave.recordings import formats, limits, units
from stresswave.recordings.assembly import assemble
from stresswave.recordings.contents import Options
from stresswave.recordings.formats.array import from_array
from stresswave.recordings.formats.mne_raw import from_raw
from stresswave.recordings.recording import Recording


def read(
    source: str | os.PathLike[str] | Any,
    *,
    channels: Sequence[str] | str | None = None,
    sfreq: float | None = None,
    unit: str | None = None,
) -> Recording:
    """Open a recording: a path, an `mne.io.Raw`, or an array shaped (n_channels, n_times).

    A file's format is recognised by its content, and its samples stay on disk. `channels` picks among named
    channels, and names in order the inputs that have no names. `sfreq` (Hz) and `unit` (`V`, `mV`, `uV` or
    `nV`) are for sources that state none. Raises InputError, with the fix, for what cannot be read.
    """
    if channels is not None:
        channels = parse_channels(channels if isinstance(channels, str) else ",".join(channels))
    if sfreq is not None:
        sfreq = float(sfreq)
        limits.check_sfreq(sfreq, "The recording")
    options = Options(channels, sfreq, None if unit is None else units.parse_unit(unit))
    if isinstance(source, str | os.PathLike):
        return assemble(formats.open_path(Path(source), options), options, os.fspath(source))
    if hasattr(source, "get_data") and hasattr(source, "first_time"):
        return assemble(from_raw(source, "The Raw"), options, "The Raw")
    return assemble(from_array(source, options, "The array"), options, "The array")
