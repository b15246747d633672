"""TOML as people type it: each entry is mended where the meaning is plain, then read by `tomllib`.

Messages never quote a value, since it may be a password that does not belong in the file.
"""

import re
import tomllib
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any, NamedTuple

from stresswave.errors import InputError

_MAX_VALUE_LINES = 1000
_TYPOGRAPHY = str.maketrans({**dict.fromkeys("“”„", '"'), **dict.fromkeys("\u00a0\u202f", " "), "\u200b": ""})
_TABLE = re.compile(r"\[([^\[\]=]+)\]\s*(#.*)?")
_STRING = re.compile(r"""'[^'\n]*'|"[^"\n]*"|#.*""")
_DELIBERATE_ESCAPE = re.compile(r"\\\\|\\u[0-9a-fA-F]{4}|\\U[0-9a-fA-F]{8}")
_SINGLE_QUOTED = re.compile("^[\u2018\u2019](.*)[\u2018\u2019]")
_LIKE_A_SETTING = re.compile(r"([\w.-]+)(\s*:.*|\s+\S+|)")


class Entry(NamedTuple):
    """`key` has the names of its tables in front, joined by dots. A value with no quotes is text."""

    line: int
    key: str
    value: Any


def entries(text: str, where: str, is_setting: Callable[[str], bool]) -> list[Entry]:
    """The entries of `text`. `is_setting` tells a mistyped first entry from a title."""
    found: list[Entry] = []
    table = ""
    lines = enumerate((line.strip() for line in text.translate(_TYPOGRAPHY).split("\n")), 1)
    for number, line in lines:
        if line.startswith(("#", ";", "```")) or not line.strip(",=-_* \t"):
            continue
        if header := _TABLE.fullmatch(line):
            table = f"{header[1].strip()}."
            continue
        key, equals, rest = line.partition("=")
        if not equals:
            mistyped = _LIKE_A_SETTING.fullmatch(line)
            if found or table or (mistyped and is_setting(mistyped[1])):
                raise InputError(
                    f'{where}, line {number} has no "=". Write name = value, or start it with #.'
                )
            continue
        try:
            value = _value(rest.strip(), (following for _, following in lines))
        except (tomllib.TOMLDecodeError, RecursionError):
            raise InputError(
                f"{where}, line {number}: the value of {key.strip()[:60]} cannot be read. "
                "Check that it is there, and that its quotes and brackets are closed."
            ) from None
        found += _flattened(number, table + re.sub("[\"']", "", key).strip(), value)
    return found


def _flattened(line: int, key: str, value: Any) -> Iterator[Entry]:
    if isinstance(value, dict):
        for name, inner in value.items():
            yield from _flattened(line, f"{key}.{name}", inner)
    else:
        yield Entry(line, key, value)


def _value(text: str, following: Iterator[str]) -> Any:
    text = _SINGLE_QUOTED.sub(r"'\1'", text)
    if not text.startswith(("[", "{", '"', "'")):
        bare = re.split(r"\s#", f" {text}")[0].strip().rstrip(";")
        return bare if bare and not re.fullmatch(r"[+-]?\d+(_\d+)+(\.\d+)?", bare) else _parse(bare)
    if text.startswith(("[", "{", '"""', "'''")):
        for _ in range(_MAX_VALUE_LINES):
            with suppress(tomllib.TOMLDecodeError):
                return _parse(text)
            if (line := next(following, None)) is None:
                break
            text += f"\n{line}"
    return _parse(text)


def _parse(text: str) -> Any:
    try:
        return tomllib.loads(f"value = {_mended(text)}")["value"]
    except ValueError:
        # Mending does not know of escaped quotes and strings of several lines, which are valid as they are.
        return tomllib.loads(f"value = {text}")["value"]


def _mended(text: str) -> str:
    """With semicolons between items as commas, and the backslashes of Windows paths kept as they are."""
    parts, end = [], 0
    for string in _STRING.finditer(text):
        is_path = string[0].startswith('"') and "\\" in _DELIBERATE_ESCAPE.sub("", string[0])
        parts += [
            text[end : string.start()].replace(";", ","),
            string[0].replace("\\", "\\\\") if is_path else string[0],
        ]
        end = string.end()
    return "".join([*parts, text[end:].rstrip("; ").replace(";", ",")])
