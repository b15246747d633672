"""SAM 40 (Ghosh and others, 2022): rest and three tasks, from the publisher's MATLAB files."""

import logging
import re
from pathlib import Path

import numpy as np
import scipy.io

from stresswave.errors import InputError
from stresswave.progress import track
from stresswave.recorder.conversion import write_bdf
from stresswave.recordings import read
from stresswave.recordings.contents import Values
from stresswave_host.datasets.label_map import SKIP, LabelMap
from stresswave_host.datasets.segment import Segment

CREDIT = "SAM 40 (Ghosh and others, Data in Brief 40:107772, 2022), doi:10.6084/m9.figshare.14562090.v1"
CHANNELS = (
    *("Cz", "Fz", "Fp1", "F7", "F3", "FC1", "C3", "FC5", "FT9", "T7", "CP5", "CP1", "P3", "P7", "PO9", "O1"),
    *(
        "Pz",
        "Oz",
        "O2",
        "PO10",
        "P8",
        "P4",
        "CP2",
        "CP6",
        "T8",
        "FT10",
        "FC6",
        "C4",
        "FC2",
        "F4",
        "F8",
        "Fp2",
    ),
)
SFREQ = 128

_log = logging.getLogger(__name__)
_TASKS = {"relax": "calm", "stroop": "stress", "mirror_image": "stress", "arithmetic": "stress"}
_NAME = re.compile(rf"({'|'.join(_TASKS)})_sub_(\d+)_trial_?(\d+)\.mat", re.IGNORECASE)
_VARIABLE = "Clean_data"
_MAX_TIMES = 600 * SFREQ


def import_folder(folder: Path, out: Path, labels: LabelMap) -> list[Segment]:
    """Write each cleaned recording under `folder` into `out` as BDF, and list them, each trial a sitting."""
    named = [(path, name) for path in sorted(folder.rglob("*")) if (name := _NAME.fullmatch(path.name))]
    if not named:
        raise InputError(
            f"{folder} has no files like Relax_sub_1_trial1.mat. Download SAM 40 from "
            "doi:10.6084/m9.figshare.14562090.v1, unpack it, and give that folder."
        )
    found: dict[tuple[int, int, int], Segment] = {}
    n_unused = 0
    for path, name in track(named, "Converting SAM 40", len(named)):
        task, person, trial = name[1].lower(), int(name[2]), int(name[3])
        key, label = (person, trial, list(_TASKS).index(task)), labels.get(task) or _TASKS[task]
        if label == SKIP:
            continue
        if key in found or (samples_uv := _cleaned(path)) is None:
            n_unused += 1
            continue
        converted = out / "bdf" / f"sam{person:02}_{trial}_{task}.bdf"
        write_bdf(read(samples_uv, channels=CHANNELS, sfreq=SFREQ, unit="uV"), converted, lambda _: None)
        found[key] = Segment(converted, f"sam{person:02}", label, sitting=str(trial))
    if not found:
        raise InputError(f"No file to use in {folder} holds {_VARIABLE}. Give SAM 40's filtered data.")
    if n_unused:
        _log.info(
            "note: Files that are raw, with no %s, or second copies are left out: %d.", _VARIABLE, n_unused
        )
    return [found[key] for key in sorted(found)]


def _cleaned(path: Path) -> Values | None:
    """Microvolts, (n_channels, n_times), or None for one of the publisher's raw files."""
    try:
        shape = next((shape for name, shape, _ in scipy.io.whosmat(str(path)) if name == _VARIABLE), None)
        if shape is None:
            return None
        if len(shape) == 2 and shape[0] == len(CHANNELS) and SFREQ <= shape[1] <= _MAX_TIMES:
            return np.asarray(scipy.io.loadmat(str(path), variable_names=[_VARIABLE])[_VARIABLE], np.float64)
    except Exception:  # scipy passes on whatever its parser and zlib raise.
        raise InputError(f"{path} is not a readable MATLAB file. Download it again.") from None
    raise InputError(
        f"{path}: {_VARIABLE} has the shape {shape}, not ({len(CHANNELS)}, 3200). Download it again."
    )
