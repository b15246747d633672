"""Stage 1: what the wearer said about each block."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path

from stresswave.errors import InputError
from stresswave.tables import Row
from stresswave_host.labelling.spans import look_up, read_spans
from stresswave_host.labelling.trials import Trial

_SCALES = {
    "stress": ("stress rating", "rating", "self rating"),
    "arousal": ("arousal rating",),
    "valence": ("valence rating",),
}
_LOWEST, _HIGHEST = 1, 9
_LOW_BELOW, _HIGH_ABOVE = 4, 5


@dataclass(frozen=True)
class Rating:
    """On scales of 1 to 9, where 1 is not stressed, calm and unpleasant."""

    stress: float | None = None
    arousal: float | None = None
    valence: float | None = None

    @property
    def says(self) -> str | None:
        """`calm` or `stress`, or None for a rating that is neither. The stress scale comes first."""
        if self.stress is not None:
            return _level(self.stress)
        level = None if self.arousal is None else _level(self.arousal)
        # Pleasant excitement is not stress, and quiet misery is not calm.
        if self.valence is None or (self.valence < _LOW_BELOW) == (level == "stress"):
            return level
        return None

    def __str__(self) -> str:
        return ", ".join(
            f"{scale} {value:g} of 9" for scale, value in asdict(self).items() if value is not None
        )


def read_ratings(path: Path, manifest: Path, trials: Sequence[Trial]) -> list[Rating | None]:
    """Each trial's rating. `path` may be the manifest itself, which need not have any."""
    table = read_spans(path, _SCALES, numeric=tuple(_SCALES))
    if path != manifest and not {"stress", "arousal"} & set(table.columns):
        raise InputError(f"{path} has no column stress or arousal. Add one, with ratings from 1 to 9.")
    moments = [(trial.segment.path, trial.middle_s) for trial in trials]
    return look_up(table, _rating, (path.parent, manifest.parent), moments)


def _level(value: float) -> str | None:
    return "calm" if value < _LOW_BELOW else "stress" if value > _HIGH_ABOVE else None


def _rating(row: Row) -> Rating | None:
    values = {scale: value for scale in _SCALES if (value := row.number(scale)) is not None}
    for scale, value in values.items():
        if not _LOWEST <= value <= _HIGHEST:
            raise InputError(f"{row.where}: {scale} is {value:g}, but ratings run from 1 to 9. Rescale them.")
    return Rating(**values) if values else None
