"""The picture protocol of Hosseini and colleagues, from pictures and norm ratings that the user supplies."""

import logging
import random
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from stresswave.errors import InputError
from stresswave.tables import Row, find_path, read_table
from stresswave_host.sittings.plan import CALM, STRESS, Block, Cue, Timing, rest_block

TASK = "pictures"
TITLE = "Pictures"
SUFFIXES = (".jpg", ".jpeg", ".png", ".webp", ".gif", ".bmp")

_PAIRS = 4
_PER_TRIAL = 4
_PICTURE_S = 3.0
_FIXATION_S = 10.0
_TABLE_NAMES = ("ratings.csv", "ratings.xlsx", "ratings.tsv", "ratings.txt")
_COLUMNS = {
    "picture": ("file", "filename", "path", "image", "iaps", "slide no", "id", "name"),
    "valence": ("valmn", "valence mean", "mean valence", "val"),
    "arousal": ("aromn", "arousal mean", "mean arousal", "aro"),
}
_RULES = {CALM: "arousal below 4 and valence from 4 to 6", STRESS: "arousal above 5 and valence below 3"}
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Picture:
    path: Path
    label: str


def read_pictures(folder: Path, ratings: Path | None = None) -> list[Picture]:
    """The pictures that the table rates as calm or as negative."""
    if not folder.is_dir():
        raise InputError(f"{folder} is not a folder. Give --pictures the folder that holds the pictures.")
    ratings = ratings or next((found for name in _TABLE_NAMES if (found := find_path(name, folder))), None)
    if ratings is None:
        raise InputError(
            f"{folder} has no ratings.csv. Add one with the columns picture,valence,arousal, "
            "or give --picture-ratings FILE."
        )
    table = read_table(ratings, _COLUMNS, required=tuple(_COLUMNS), numeric=("valence", "arousal"))
    files = _files_by_name(folder)
    labels: dict[Path, set[str | None]] = {}
    missing = []
    for row in table.rows:
        label, name = _label(row), row.text("picture")
        if path := _find(name, folder, files):
            labels.setdefault(path, set()).add(label)
        elif label:
            missing.append(name)
    if missing:
        _log.warning("%d rated pictures are not in %s, such as %r.", len(missing), folder, missing[0][:80])
    # IAPS rates some pictures twice. One is used only if its ratings agree.
    pictures = [
        Picture(path, label) for path, found in labels.items() for label in _RULES if found == {label}
    ]
    _check_enough(pictures, ratings, folder)
    return pictures


def picture_plan(pictures: Sequence[Picture], timing: Timing, rng: random.Random) -> list[Block]:
    """Rest, then eight trials. Only the rest's length comes from `timing`."""
    orders = {label: _showing_order(pictures, label, rng) for label in _RULES}
    text = (
        "Look at the cross, then at each of four pictures, and let yourself feel what they show. Sit still."
    )
    blocks = [rest_block(timing)]
    for label in [CALM, STRESS] * _PAIRS:
        shown = [orders[label].pop() for _ in range(_PER_TRIAL)]
        cues = tuple(
            Cue(place * _PICTURE_S, "", picture=index, marker=f"picture {pictures[index].path.name}")
            for place, index in enumerate(shown)
        )
        duration_s, scales = _PER_TRIAL * _PICTURE_S, ("valence", "arousal")
        blocks.append(Block(label, TASK, TITLE, text, duration_s, _FIXATION_S, cues, scales))
    return blocks


def _label(row: Row) -> str | None:
    valence, arousal = row.number("valence"), row.number("arousal")
    if valence is None or arousal is None:
        return None
    if not (1 <= valence <= 9 and 1 <= arousal <= 9):
        raise InputError(
            f"{row.where}: valence is {valence:g} and arousal {arousal:g}. Both scales run from 1 to 9."
        )
    if arousal < 4 and 4 <= valence <= 6:
        return CALM
    return STRESS if arousal > 5 and valence < 3 else None


def _files_by_name(folder: Path) -> dict[str, Path]:
    paths = sorted(path for path in folder.iterdir() if path.suffix.lower() in SUFFIXES and path.is_file())
    return {name.casefold(): path for path in paths for name in (path.stem, path.name)}


def _find(name: str, folder: Path, files: dict[str, Path]) -> Path | None:
    """Only pictures inside `folder` are ever served, whatever the table names."""
    if known := files.get(name.casefold()):
        return known
    path = find_path(name, folder) if name.lower().endswith(SUFFIXES) else None
    return path if path and path.is_file() and path.resolve().is_relative_to(folder.resolve()) else None


def _check_enough(pictures: list[Picture], ratings: Path, folder: Path) -> None:
    for label, rule in _RULES.items():
        count = sum(picture.label == label for picture in pictures)
        if count < _PER_TRIAL:
            raise InputError(
                f"{ratings} gives {rule} to {count} of the pictures in {folder}, and a trial needs "
                f"{_PER_TRIAL}. Add pictures, and check that the table's names match the files."
            )
        if count < _PAIRS * _PER_TRIAL:
            _log.warning("Only %d pictures have %s, so some are shown more than once.", count, rule)


def _showing_order(pictures: Sequence[Picture], label: str, rng: random.Random) -> list[int]:
    """Every picture is used before any is repeated, and none twice in a trial."""
    own = [index for index, picture in enumerate(pictures) if picture.label == label]
    rng.shuffle(own)
    return [own[place % len(own)] for place in range(_PAIRS * _PER_TRIAL)]
