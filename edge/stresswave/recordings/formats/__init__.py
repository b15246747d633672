"""The table of formats."""

from pathlib import Path

from stresswave.errors import InputError
from stresswave.recordings.contents import Contents, Options, file_on_disk
from stresswave.recordings.formats import edf


def open_path(path: Path, options: Options) -> Contents:
    file = file_on_disk(path)
    if not edf.recognises(file):
        raise InputError(f"{file.name} is not a recording in a known format.")
    return edf.read(file, options)
