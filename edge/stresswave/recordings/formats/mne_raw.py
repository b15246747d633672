"""An `mne.io.Raw`, and through it the formats that MNE reads: BrainVision, EEGLAB, FIF and more."""

import importlib.util
import re
import warnings
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from stresswave.errors import InputError
from stresswave.installing import install_command
from stresswave.recordings import kinds, limits
from stresswave.recordings.contents import Column, Contents, File, Options, Stream, Values
from stresswave.recordings.timeline import MissingValues, annotated_gaps
from stresswave.stream import GAP_ANNOTATION

_SIGNATURES = (
    (re.compile(rb"\0\0\0\x64\0\0\0\x1f"), "FIF", "read_raw_fif"),
    (re.compile(rb"(\xef\xbb\xbf)?Brain ?Vision [\w -]*Header File"), "BrainVision", "read_raw_brainvision"),
    (re.compile(rb"MATLAB \d\.\d MAT-file"), "EEGLAB", "read_raw_eeglab"),
)
_HEADER_OF = {".eeg": ".vhdr", ".vmrk": ".vhdr", ".dat": ".vhdr", ".fdt": ".set"}
_BY_TYPE = {"ecg": kinds.ECG, "gsr": kinds.SKIN_CONDUCTANCE, "resp": kinds.RESPIRATION}


def header_beside(path: Path) -> Path:
    """The header, for a file that is one part of a BrainVision or EEGLAB recording. Otherwise `path`."""
    suffix = _HEADER_OF.get(path.suffix.lower())
    return path.with_suffix(suffix) if suffix and path.with_suffix(suffix).is_file() else path


def recognises(file: File) -> bool:
    return any(signature.match(file.head) for signature, _, _ in _SIGNATURES)


def read(file: File, options: Options) -> Contents:
    name, reader = next(entry[1:] for entry in _SIGNATURES if entry[0].match(file.head))
    if file.path is None:
        raise InputError(f"{file.name} is {name}, which cannot be read inside an archive. Unpack it first.")
    if importlib.util.find_spec("mne") is None:
        raise InputError(f"{file.name} is {name}, and needs the mne extra. Run: {install_command('mne')}")
    try:
        return from_raw(_open(reader, file.path), file.name, name)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # MNE's readers raise all kinds.
        if name == "EEGLAB" and file.path.suffix.lower() == ".mat":
            raise InputError(
                f"{file.name} is a MATLAB file, but not EEGLAB's. Export it as EDF or CSV; for the files of "
                "SAM 40, run `stresswave datasets import sam40` on their folder."
            ) from None
        raise InputError(
            f"MNE cannot read {file.name} as {name}: {_first_line(error)}. Export it again."
        ) from None


def try_other_formats(path: Path) -> Contents | None:
    """What MNE makes of a file that is in none of our formats. It goes by the extension."""
    if importlib.util.find_spec("mne") is None or path.suffix.lower() in ("", ".edf", ".bdf", ".csv", ".txt"):
        return None
    try:
        raw = _open("read_raw", path)
    except Exception:  # MNE's readers raise all kinds.
        return None
    return from_raw(raw, str(path), f"{path.suffix[1:].upper()} (through MNE)")


def from_raw(raw: Any, where: str, format_name: str = "MNE Raw") -> Contents:
    limits.check_columns(len(raw.ch_names), where)
    sfreq, date = float(raw.info["sfreq"]), raw.info["meas_date"]
    limits.check_sfreq(sfreq, where)
    limits.check_span(raw.n_times / sfreq, where)
    contents = Contents(format_name, started=date and date.replace(tzinfo=None))
    notes = raw.annotations
    for onset_s, duration_s, text in zip(notes.onset, notes.duration, notes.description, strict=True):
        contents.annotate(float(onset_s), float(duration_s), str(text))
    columns = [_column(*pair) for pair in zip(raw.ch_names, raw.get_channel_types(), strict=True)]
    if bad := [column.name for column in columns if column.name in raw.info["bads"]]:
        contents.note(f"{', '.join(bad)}: marked as bad in MNE, and read all the same.")
    load, missing = partial(_load, raw, where), MissingValues(len(columns))
    for piece in load(range(len(columns))):
        missing.feed(piece)
    missing.apply(columns, contents, where)
    skipped = annotated_gaps(contents.annotations, raw.first_time, sfreq)
    for column in columns:
        column.missing = [*column.missing, *skipped]
    contents.annotations = [note for note in contents.annotations if note.text != GAP_ANNOTATION]
    contents.streams.append(Stream(columns, sfreq, int(raw.n_times), load, start_s=float(raw.first_time)))
    return contents


def _open(reader: str, path: Path) -> Any:
    import mne

    with warnings.catch_warnings(action="ignore"):
        if reader == "read_raw_fif" and not path.suffix:
            # MNE fails on such a name, but takes the open file if it may load all of it.
            with path.open("rb") as binary:
                return mne.io.read_raw_fif(binary, preload=True, verbose="error")
        return getattr(mne.io, reader)(path, preload=False, verbose="error")


def _column(name: str, channel_type: str) -> Column:
    """Most of MNE's readers call every channel `eeg`, so the name has its say too."""
    named = kinds.kind_of(name)
    if channel_type == "eeg":
        return Column(name, kinds.NUMBERED if named == kinds.UNKNOWN else named, "V")
    if channel_type in ("misc", "bio") and named in (kinds.EEG, *kinds.BODY_SIGNALS):
        return Column(name, named)
    return Column(name, _BY_TYPE.get(channel_type, kinds.OTHER), "V" if channel_type == "ecg" else "")


def _load(raw: Any, where: str, indices: Sequence[int]) -> Iterator[Values]:
    step = limits.PIECE_VALUES // len(raw.ch_names)
    for start in range(0, raw.n_times, step):
        try:
            piece = raw.get_data(list(indices), start, min(start + step, raw.n_times), verbose="error")
        except (OSError, ValueError, RuntimeError) as error:
            raise InputError(f"MNE cannot read the samples of {where}: {_first_line(error)}.") from None
        yield piece


def _first_line(error: Exception) -> str:
    return (str(error).strip().partition("\n")[0] or type(error).__name__)[:200].rstrip(".")
