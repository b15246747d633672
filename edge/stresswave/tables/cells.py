"""The text of single cells, on the way in and on the way out."""

import re
import unicodedata

_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060\0"))
_FORMULA_START = ("=", "+", "-", "@", "\t", "\r")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_TEXT_FORMULA = re.compile(r'="([^"]*)"')


def safe_cell(text: str) -> str:
    """`text` as a CSV cell that no spreadsheet runs as a formula. `clean_cell` undoes it."""
    if text.lstrip(" '").startswith(_FORMULA_START) and not _NUMBER.fullmatch(text):
        return f"'{text}"
    return text


def clean_cell(text: str) -> str:
    """A cell without stray spaces, invisible characters, or the marks that keep it text in a spreadsheet."""
    if not text.isascii() or "\0" in text:
        text = unicodedata.normalize("NFC", text).translate(_INVISIBLE)
    text = text.strip()
    if text.startswith("'") and text.lstrip(" '").startswith(_FORMULA_START):
        return text[1:]
    kept = _TEXT_FORMULA.fullmatch(text)
    return kept[1] if kept else text


def name_key(text: str) -> str:
    """Equal for `start_s`, `Start (s)` and `START S`."""
    return re.sub(r"[\W_]+", "", text.casefold())
