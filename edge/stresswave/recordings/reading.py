"""The one way in: from a path to a recording."""

import os
from collections.abc import Sequence
from pathlib import Path

from stresswave.channels import parse_channels
from stresswave.recordings import formats, limits, units
from stresswave.recordings.assembly import assemble
from stresswave.recordings.contents import Options
from stresswave.recordings.recording import Recording


def read(
    source: str | os.PathLike[str],
    *,
    channels: Sequence[str] | str | None = None,
    sfreq: float | None = None,
    unit: str | None = None,
) -> Recording:
    """Open a recording. The format is recognised by content."""
    if channels is not None:
        channels = parse_channels(channels if isinstance(channels, str) else ",".join(channels))
    if sfreq is not None:
        limits.check_sfreq(sfreq, "The recording")
    options = Options(channels, sfreq, unit and units.parse_unit(unit))
    return assemble(formats.open_path(Path(source), options), options, os.fspath(source))
