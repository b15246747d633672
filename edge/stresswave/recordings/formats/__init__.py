"""The table of formats. Each has `recognises(file)`, which goes by content, and `read(file, options)`.

A new kind of table is listed in `text.py` instead, and only says what each column is, as `muse_lsl.py` does.
"""

from collections.abc import Sequence
from pathlib import Path, PurePath

from stresswave.errors import InputError
from stresswave.recordings.contents import Contents, File, Options, file_on_disk
from stresswave.recordings.formats import archives, edf, empatica, mne_raw, openbci_sd, text, xdf

_FORMATS = (edf, xdf, mne_raw, openbci_sd, text)


def open_path(path: Path, options: Options) -> Contents:
    if path.is_dir():
        files = [file_on_disk(each) for each in sorted(path.iterdir()) if each.is_file()]
        return _export(files, options) or mne_raw.try_other_formats(path) or _refuse_folder(path, files)
    if not path.is_file():
        fault = "is not a regular file. Save it to one" if path.exists() else "does not exist. Check the path"
        raise InputError(f"{path} {fault}.")
    file = file_on_disk(mne_raw.header_beside(path))
    if (files_inside := archives.members(file)) is not None:
        return _export(files_inside, options) or _read(_only_recording(files_inside, path), options)
    return _read(file, options)


def _read(file: File, options: Options) -> Contents:
    if not file.size:
        raise InputError(f"{file.name} is empty. The recording never started, or the copy failed.")
    for candidate in _FORMATS:
        if candidate.recognises(file):
            contents: Contents = candidate.read(file, options)
            return contents
    if file.path and (other := mne_raw.try_other_formats(file.path)):
        return other
    raise InputError(
        f"{file.name} is not a recording in a known format. Export it as EDF, BDF, XDF or CSV; "
        "the mne extra adds the formats that MNE reads."
    )


def _export(files: Sequence[File], options: Options) -> Contents | None:
    by_name = {PurePath(file.name).name.lower(): file for file in files}
    if not empatica.is_export(by_name):
        return None
    if len(by_name) < len(files):
        raise InputError(f"{PurePath(files[0].name).parent} is one of several exports. Unpack the archive.")
    return empatica.read_export(by_name, options)


def _only_recording(files: Sequence[File], path: Path) -> File:
    """Small files beside one large one are notes."""
    largest = max((file.size for file in files), default=0)
    large = [file for file in files if 100 * file.size >= largest]
    if len(large) != 1:
        raise InputError(f"{path} holds {len(large)} files{_some(large)}. Unpack it, and give one recording.")
    return large[0]


def _refuse_folder(path: Path, files: Sequence[File]) -> Contents:
    raise InputError(
        f"{path} is a folder, and not an Empatica E4 export. Give one recording in it{_some(files)}."
    )


def _some(files: Sequence[File]) -> str:
    names = [PurePath(file.name).name for file in files[:3]]
    return f" ({', '.join(names)}{', ...' if len(files) > 3 else ''})" if names else ""
