"""Numbers with a decimal point or a decimal comma, and perhaps with thousands marked."""

import re
import unicodedata
from collections.abc import Iterable

_SPACING = str.maketrans({"−": "-", "–": "-", **dict.fromkeys(" \u00a0\u202f\u2009'\u2019")})
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_WRITTEN_WITH = {
    ".": re.compile(r"[+-]?(\d+\.?\d*|\.\d+|[1-9]\d{0,2}(,\d{3})+(\.\d*)?)([eE][+-]?\d+)?"),
    ",": re.compile(r"[+-]?(\d+,?\d*|,\d+|[1-9]\d{0,2}(\.\d{3})+(,\d*)?)([eE][+-]?\d+)?"),
}


def _plain(text: str) -> str:
    if text.isascii():
        return text.strip().replace(" ", "").replace("'", "")
    return unicodedata.normalize("NFKC", text).strip().translate(_SPACING)


def _marks_that_fit(text: str) -> list[str]:
    return [mark for mark, pattern in _WRITTEN_WITH.items() if pattern.fullmatch(text)]


def is_number(text: str) -> bool:
    return bool(_marks_that_fit(_plain(text)))


def is_ambiguous(text: str) -> bool:
    """Whether the mark in `text` could be a decimal mark or a thousands mark, as in 1,234."""
    return _EITHER_WAY.fullmatch(_plain(text)) is not None


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark of most of the cells that show one beyond doubt, or None if none does."""
    votes = {".": 0, ",": 0}
    for cell in cells:
        marks = _marks_that_fit(_plain(cell))
        if len(marks) == 1:
            votes[marks[0]] += 1
    return max(votes, key=votes.__getitem__) if any(votes.values()) else None


def parse_number(text: str, mark: str | None = None) -> float:
    """The value of `text`. `mark` settles cases like 1,234; without it the mark there is a decimal mark.

    Raises ValueError if it is no number.
    """
    text = _plain(text)
    marks = _marks_that_fit(text)
    if not marks:
        raise ValueError(text)
    if mark not in marks:
        mark = "," if "," in text and "," in marks else marks[0]
    return float(text.replace("." if mark == "," else ",", "").replace(",", "."))
