"""A settings file for a command: its keys are the command's own flags, so the two cannot drift apart."""

import argparse
import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from stresswave.errors import InputError, nearest
from stresswave.model.shipped import MONTAGES
from stresswave.mqtt.broker import PASSWORD_VARIABLE
from stresswave.runtime.loose_toml import Entry, entries
from stresswave.tables import find_path, read_text
from stresswave.tables.numbers import is_ambiguous, is_number, parse_number

FORMAT = 1
MAX_SETTINGS_BYTES = 2**18

_ALIASES = {"mqtt_url": "mqtt"}
_OUTER_TABLES = re.compile(r"^(stresswave_)?(run_)?")
_SWITCH = dict.fromkeys(("true", "yes", "on", "1"), True) | dict.fromkeys(("false", "no", "off", "0"), False)


def read_settings(path: Path, actions: Sequence[argparse.Action]) -> dict[str, Any]:
    """The values in the file, by `dest`, converted as their flags would be. Paths start at the file."""
    by_name = {_plain(flag): action for action in actions for flag in action.option_strings}
    text = read_text(path, max_bytes=MAX_SETTINGS_BYTES)
    found = entries(text, str(path), lambda key: _name(key) in by_name)
    if not found and any(line.strip()[:1] not in ("", "#", "[") for line in text.split("\n")):
        raise InputError(f'{path} holds no settings. Write one on each line, such as source = "simulated".')
    _check_format(path, found)

    values: dict[str, Any] = {}
    lines: dict[str, int] = {}
    for entry in found:
        name, where = _name(entry.key), f"{path}, line {entry.line}"
        if name == "format":
            continue
        if name not in by_name:
            raise InputError(f"{where}: {_explain_unknown(entry.key, list(by_name))}")
        action = by_name[name]
        if action.dest in lines:
            raise InputError(f"{where}: {name} is already set on line {lines[action.dest]}. Remove one.")
        try:
            values[action.dest] = _convert(action, entry.value, path.parent)
        except (argparse.ArgumentTypeError, ValueError) as error:
            raise InputError(f"{where}, {name}: {str(error).rstrip('.')}.") from None
        lines[action.dest] = entry.line
    return values


def settings_damage(path: Path) -> str | None:
    """A power cut leaves a new file empty, or with zeros for its end. What comes before them still holds."""
    data = path.read_bytes() if path.is_file() else b"a pipe"
    if data and not data.endswith(bytes(4)):  # The last character of UTF-32 may end in three.
        return None
    return f"{path} is empty or cut short, so settings may be missing. Check it, and save it again."


def _plain(key: str) -> str:
    return re.sub(r"[\s._-]+", "_", key.lower()).strip("_")


def _name(key: str) -> str:
    name = _OUTER_TABLES.sub("", _plain(key))
    return _ALIASES.get(name, name)


def _check_format(path: Path, found: Sequence[Entry]) -> None:
    for entry in found:
        if _name(entry.key) == "format" and str(entry.value).strip() != str(FORMAT):
            raise InputError(
                f"{path}, line {entry.line}: this release reads settings of format {FORMAT} only. "
                "Upgrade Stresswave."
            )


def _explain_unknown(key: str, names: list[str]) -> str:
    name = _name(key)
    table, _, own = key.rpartition(".")
    if name.endswith("password"):
        return (
            f"a password does not belong here. Set mqtt_password_file, or the variable {PASSWORD_VARIABLE}."
        )
    if table and _name(own) in names:
        return f"{_name(own)} is not a setting of [{table[:60]}]. Move it above the first [table]."
    near = nearest(name, names) or next((other for other in names if name and name in other), None)
    hint = f"Did you mean {near}?" if near else "The settings are the flags in `stresswave run --help`."
    return f"there is no setting {key[:60]!r}. {hint}"


def _convert(action: argparse.Action, value: Any, folder: Path) -> Any:
    items = [str(item).strip() for item in (value if isinstance(value, list) else [value])]
    if action.nargs == 0:
        if len(items) != 1 or items[0].lower() not in _SWITCH:
            raise ValueError("must be true or false")
        return action.const if _SWITCH[items[0].lower()] else not action.const
    if isinstance(action, argparse._AppendAction):
        return [_one(action, item, folder) for item in items]
    if isinstance(value, list) and action.dest not in ("channels", "gain", "share"):
        raise ValueError("must be one value, not a list")
    return _one(action, ",".join(items), folder)


def _one(action: argparse.Action, text: str, folder: Path) -> Any:
    if action.type is Path or (action.dest == "model" and text not in MONTAGES):
        text = str(_locate(text, folder))
    elif action.dest == "source" and text.lower().startswith("file:"):
        text = f"file:{_locate(text[len('file:') :].strip(), folder)}"
    elif action.dest in ("channels", "share"):
        text = text.replace(";", ",")
    value = _typed(action, text)
    if action.choices is None:
        return value
    for choice in action.choices:
        if str(choice).lower() == str(value).lower():
            return choice
    raise ValueError(f"must be one of {', '.join(map(str, action.choices))}, got {text!r}")


def _typed(action: argparse.Action, text: str) -> Any:
    if not callable(action.type):
        return text
    try:
        return action.type(text)
    except (argparse.ArgumentTypeError, ValueError):
        if not is_number(text):
            raise
    if is_ambiguous(text):
        raise ValueError(f"the mark in {text} may be for decimals or for thousands. Write it as 1500 or 1.5")
    return action.type(repr(parse_number(text)).removesuffix(".0"))


def _locate(text: str, folder: Path) -> Path:
    if not text:
        raise ValueError("is empty. Give a path, or remove the line")
    if os.path.isabs(expanded := os.path.expanduser(text)):
        return Path(expanded.replace("\\", "/") if not os.path.exists(expanded) else expanded)
    if found := find_path(text, folder):
        return found
    if re.match(r"[A-Za-z]:[\\/]|\\\\", text):
        raise ValueError(f"{text} is a place on another computer. Give the path on this one")
    return folder / text.replace("\\", "/")
