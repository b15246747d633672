"""EEG During Mental Arithmetic Tasks (Zyma and others, 2019): rest, then serial subtraction."""

import os
import re
from pathlib import Path

from stresswave.errors import InputError
from stresswave_host.datasets.segment import Segment

URL = "https://physionet.org/files/eegmat/1.0.0/"
CREDIT = (
    "EEG During Mental Arithmetic Tasks 1.0.0 (Zyma, Tukaev, Seleznov, Kiyono, Popov, Chernykh and "
    "Shpenkov, Data 4(1):14, 2019), PhysioNet, doi:10.13026/C2JQ1P, ODC-By 1.0"
)
_RECORDING = re.compile(r"Subject(\d+)_([12])\.edf")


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
