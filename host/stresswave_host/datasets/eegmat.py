"""EEG During Mental Arithmetic Tasks (Zyma and others, 2019): rest, then serial subtraction."""

import os
import re
from pathlib import Path

from stresswave.errors import InputError, StresswaveError
from stresswave.progress import track
from stresswave_host.datasets.download import fetch_file, fetch_sums
from stresswave_host.datasets.segment import Segment

SUMMARY = "36 people at rest and during mental arithmetic; 19 channels at 500 Hz; 175 MB"
URL = "https://physionet.org/files/eegmat/1.0.0/"
CREDIT = (
    "EEG During Mental Arithmetic Tasks 1.0.0 (Zyma, Tukaev, Seleznov, Kiyono, Popov, Chernykh and "
    "Shpenkov, Data 4(1):14, 2019), PhysioNet, doi:10.13026/C2JQ1P, ODC-By 1.0"
)
_RECORDING = re.compile(r"Subject(\d+)_([12])\.edf")


def fetch(folder: Path, url: str = URL, n_people: int | None = None) -> None:
    """Download the first `n_people`, or all, into `folder`. Files that are there and right are kept."""
    url = f"{url.rstrip('/')}/"
    sums = fetch_sums(f"{url}SHA256SUMS.txt")
    # Only names of the known form are fetched, so a list cannot point outside the folder.
    found = sorted(filter(None, map(_RECORDING.fullmatch, sums)), key=lambda name: name[0])
    if not found:
        raise StresswaveError(f"{url}SHA256SUMS.txt lists no eegmat recordings. Check --url.")
    people = sorted({name[1] for name in found})[:n_people]
    names = [name[0] for name in found if name[1] in people]
    folder.mkdir(parents=True, exist_ok=True)
    for name in track(names, "Downloading eegmat", len(names)):
        fetch_file(url + name, folder / name, sums[name])


def segments(folder: str | os.PathLike[str]) -> list[Segment]:
    """A segment for each recording in `folder`: all of `_1` is calm, and all of `_2` stress."""
    found = filter(None, map(_RECORDING.fullmatch, sorted(os.listdir(folder))))
    listed = [
        Segment(Path(folder, name[0]), name[1], "calm" if name[2] == "1" else "stress", line=line)
        for line, name in enumerate(found, 2)
    ]
    if not listed:
        raise InputError(
            f"{folder} has no files like Subject00_1.edf. Run `stresswave datasets fetch eegmat`."
        )
    return listed
