"""The table of every trial: kept or dropped, why, what each stage saw, and its 40 features."""

import csv
import io
import os
from collections.abc import Iterable, Sequence
from pathlib import Path

from stresswave.tables import safe_cell
from stresswave_host.labelling.features import FEATURES
from stresswave_host.labelling.scores import UNDECIDED
from stresswave_host.labelling.stages import Verdict
from stresswave_host.labelling.trials import Trial

_HEADER = (
    *("path", "start_s", "end_s", "subject", "sitting", "label", "outcome", "stage", "reason"),
    *("self_rating", "body_says", "p_stress", "breaths_per_minute"),
    *(f"{signal}_{name}" for signal, names in FEATURES.items() for name in names),
)


def ledger_text(verdicts: Sequence[Verdict], folder: Path) -> str:
    """CSV, with paths relative to `folder`."""
    return "".join(
        csv_line(cells) + "\n" for cells in (_HEADER, *(_cells(each, folder) for each in verdicts))
    )


def place_of(trial: Trial, folder: Path) -> tuple[str, str, str]:
    """The cells `path`, `start_s` and `end_s`."""
    path = Path(os.path.relpath(trial.segment.path.resolve(), folder.resolve())).as_posix()
    return path, f"{trial.start_s:.10g}", f"{trial.end_s:.10g}"


def csv_line(cells: Iterable[str]) -> str:
    text = io.StringIO()
    csv.writer(text).writerow(map(safe_cell, cells))
    return text.getvalue().removesuffix("\r\n")


def _cells(verdict: Verdict, folder: Path) -> list[str]:
    segment, body, body_label, drop = (
        verdict.trial.segment,
        verdict.trial.body,
        verdict.body_label,
        verdict.drop,
    )
    cells = [*place_of(verdict.trial, folder), segment.subject, segment.sitting, segment.label]
    cells += ["dropped", drop.stage, drop.reason] if drop else ["kept", "", ""]
    cells.append(str(verdict.rating or ""))
    cells += [body_label.says or UNDECIDED, f"{body_label.p_stress:.4f}"] if body_label else ["", ""]
    cells.append(f"{body.breaths_per_minute:.1f}" if body.breaths_per_minute else "")
    for signal, names in FEATURES.items():
        cells += [f"{x:.6g}" for x in body.features[signal]] if signal in body.features else [""] * len(names)
    return cells
