"""Body signals that a second device saved in a file of its own, named in a manifest's `body` column."""

import logging
from dataclasses import dataclass
from pathlib import Path

from stresswave.errors import InputError
from stresswave.recordings import Recording, read
from stresswave.tables import find_path, read_table
from stresswave_host.labelling.spans import PATH_HEADINGS

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Wristband:
    """The EEG starts `offset_s` into the file at `path`. Without it, the two files' clocks decide."""

    path: Path
    offset_s: float | None

    def open(self, eeg: Recording) -> tuple[Recording, float]:
        body = read(self.path)
        if not body.signals and body.beat_intervals is None:
            raise InputError(
                f"{self.path} has no ECG, pulse, skin conductance or respiration. Correct the body column."
            )
        offset_s = self._by_the_clocks(eeg, body) if self.offset_s is None else self.offset_s
        if not -eeg.duration_s < offset_s < body.duration_s:
            raise InputError(
                f"{eeg.name} would start {offset_s:.0f} s into {self.path.name}, which lasts "
                f"{body.duration_s:.0f} s, so they share no time. Give the true offset as body_offset_s."
            )
        return body, offset_s

    def _by_the_clocks(self, eeg: Recording, body: Recording) -> float:
        if (
            not eeg.started
            or not body.started
            or (eeg.started.tzinfo is None) != (body.started.tzinfo is None)
        ):
            raise InputError(
                f"{eeg.name} and {self.path.name} have no start times that can be compared. Add a column "
                f"body_offset_s to the manifest: how many seconds into {self.path.name} the EEG starts."
            )
        offset_s = (eeg.started - body.started).total_seconds()
        _log.warning(
            "By their clocks, %s starts %.1f s into %s. If their time zones differ, give body_offset_s.",
            eeg.name,
            offset_s,
            self.path.name,
        )
        return offset_s


def read_wristbands(manifest: Path) -> dict[Path, Wristband]:
    """By the path of the EEG recording."""
    columns = {"path": PATH_HEADINGS, "body": (), "body_offset_s": ("body offset",)}
    found: dict[Path, Wristband] = {}
    for row in read_table(manifest, columns, required=("path",), numeric=("body_offset_s",)).rows:
        recording = find_path(row.text("path"), manifest.parent)
        if not row.text("body") or recording is None:
            continue
        path = find_path(row.text("body"), manifest.parent)
        if path is None:
            raise InputError(
                f"{row.where}: there is no {row.text('body')}. Paths are relative to the manifest."
            )
        wristband = Wristband(path, row.number("body_offset_s"))
        if found.setdefault(recording, wristband) != wristband:
            raise InputError(
                f"{row.where}: an earlier line gives {recording.name} another body or body_offset_s. "
                "Make them alike."
            )
    return found
