"""Stage 2: what a person chose on the page of plots."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from stresswave.errors import InputError
from stresswave.tables import Row
from stresswave_host.labelling.spans import look_up, read_spans
from stresswave_host.labelling.trials import Trial

VERSION = 1

_COLUMNS = {"choice": ("decision", "review"), "note": ("comment", "reason"), "version": ()}


@dataclass(frozen=True)
class Choice:
    keep: bool
    note: str = ""


def read_review(path: Path, manifest: Path, trials: Sequence[Trial]) -> list[Choice | None]:
    """Each trial's choice. The page writes paths relative to the manifest, wherever a browser saves it."""
    table = read_spans(path, _COLUMNS)
    if "choice" not in table.columns:
        raise InputError(f"{path} has no column choice. Give the file that the page's Save button writes.")
    moments = [(trial.segment.path, trial.middle_s) for trial in trials]
    return look_up(table, _choice, (manifest.parent, path.parent), moments)


def _choice(row: Row) -> Choice | None:
    if (version := row.number("version") or VERSION) > VERSION:
        raise InputError(
            f"{row.where} has version {version:g}, and {VERSION} is the newest known. Upgrade Stresswave."
        )
    word = row.text("choice").casefold()
    if word not in ("keep", "drop", ""):
        raise InputError(
            f"{row.where}: choice is {row.text('choice')!r}. Write keep or drop, or leave it empty."
        )
    return Choice(word == "keep", row.text("note")) if word else None
