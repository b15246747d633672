"""From a user's own labels to `calm` and `stress`."""

import re
import unicodedata
from collections.abc import Mapping

from stresswave.errors import InputError
from stresswave.tables.cells import clean_cell
from stresswave.tables.decoding import in_other_code_pages
from stresswave_host.datasets.segment import LABELS

SKIP = "skip"
_EXAMPLE = "Write it like rest=calm,maths=stress,break=skip."


class LabelMap:
    """Made from a mapping, or from text like `rest=calm,maths=stress`. Case and spacing do not count."""

    def __init__(self, given: Mapping[str, str] | str | None) -> None:
        own: dict[str, str] = {}
        for name, target in _pairs(given) if isinstance(given, str) else (given or {}).items():
            if _key(target) not in (*LABELS, SKIP):
                raise InputError(f"--label-map must map to calm, stress or skip, got {target!r}. {_EXAMPLE}")
            if own.setdefault(_key(name), _key(target)) != _key(target):
                raise InputError(f"--label-map gives {name.strip()!r} two meanings. Remove one.")
        self._targets = {label: label for label in LABELS} | own

    def get(self, label: str) -> str | None:
        """`calm`, `stress`, `skip`, or None for a label that is not known."""
        keys = map(_key, (label, *in_other_code_pages(label)))
        return next((self._targets[key] for key in keys if key in self._targets), None)


def _pairs(text: str) -> list[tuple[str, str]]:
    pairs = []
    for part in filter(str.strip, re.split("[,;]", text)):
        name, mark, target = part.rpartition("=" if "=" in part else ":")
        if not mark or not name.strip():
            raise InputError(f"--label-map has {part.strip()!r}, which is not OWN=LABEL. {_EXAMPLE}")
        pairs.append((name, target))
    return pairs


def _key(label: str) -> str:
    """A spreadsheet may save the label 1 as 1.0."""
    return re.sub(
        r"^(\d+)[.,]0+$", r"\1", " ".join(unicodedata.normalize("NFKC", clean_cell(label)).casefold().split())
    )
