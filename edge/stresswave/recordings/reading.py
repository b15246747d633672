"""The one way in: from a path, an array or an `mne.io.Raw` to a recording."""

import logging
import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from stresswave.channels import parse_channels
from stresswave.recordings import formats, limits, units
from stresswave.recordings.assembly import assemble
from stresswave.recordings.contents import Options
from stresswave.recordings.formats.array import from_array
from stresswave.recordings.formats.mne_raw import from_raw
from stresswave.recordings.recording import Recording

_log = logging.getLogger(__name__)


def read(
    source: str | os.PathLike[str] | Any,
    *,
    channels: Sequence[str] | str | None = None,
    sfreq: float | None = None,
    unit: str | None = None,
    stream: str | int | None = None,
    warn: bool = True,
) -> Recording:
    """Open a recording: a path, an `mne.io.Raw`, or an array shaped (n_channels, n_times).

    A file's format is recognised by its content, and its samples stay on disk. `channels` picks among named
    channels, and names in order the inputs that have no names. `sfreq` (Hz) is for sources that state no
    rate. `unit` (`V`, `mV`, `uV` or `nV`) replaces any that the source states. `stream` picks an XDF stream
    by its number, name or source id, as does a path like `two.xdf#2`. The recording's `warnings` are logged
    unless `warn` is false. Raises InputError, with the fix, for what cannot be read.
    """
    return _read(source, _options(channels, sfreq, unit, stream), warn)


def read_listed(
    path: Path, *, channels: Sequence[str] | str | None, sfreq: float | None, unit: str | None
) -> Recording:
    """`read` for one of a manifest's files. `unit` replaces only a stated one that does not give EEG."""
    return _read(path, replace(_options(channels, sfreq, unit, None), is_shared=True), True)


def _options(
    channels: Sequence[str] | str | None, sfreq: float | None, unit: str | None, stream: str | int | None
) -> Options:
    if channels is not None:
        channels = parse_channels(channels if isinstance(channels, str) else ",".join(channels))
    if sfreq is not None:
        sfreq = float(sfreq)
        limits.check_sfreq(sfreq, "The recording")
    unit = None if unit is None else units.parse_unit(unit)
    return Options(channels, sfreq, unit, None if stream is None else str(stream))


def _read(source: Any, options: Options, warn: bool) -> Recording:
    recording = _open(source, options)
    for warning in recording.warnings if warn else ():
        text = f"{recording.name}: {warning}"
        _log.warning("warning: %s", "".join(each if each.isprintable() else " " for each in text))
    return recording


def split_stream(path: Path) -> tuple[Path, str | None]:
    """The file and the stream in a path like `two.xdf#2`. A file that has such a name is that file."""
    name, _, stream = path.name.rpartition("#")
    if name and stream and not os.path.exists(path) and os.path.isfile(path.parent / name):
        return path.parent / name, stream
    return path, None


def _open(source: Any, options: Options) -> Recording:
    if isinstance(source, str | os.PathLike):
        path, stream = split_stream(Path(source))
        name, options = os.fspath(source), replace(options, stream=stream or options.stream)
        contents = formats.open_path(path, options)
        if options.stream and not contents.listing:
            contents.note("Only an XDF has streams to pick from, so --stream was not used.")
    elif hasattr(source, "get_data") and hasattr(source, "first_time"):
        name, contents = "The Raw", from_raw(source, "The Raw")
    else:
        name, contents = "The array", from_array(source, options, "The array")
    return assemble(contents, options, name)
