"""Dataclasses as versioned JSON files. Every value is checked when it is read back."""

import json
import math
from dataclasses import fields, is_dataclass
from functools import cache
from pathlib import Path
from types import UnionType
from typing import Any, TypeVar, cast, get_args, get_origin, get_type_hints

from stresswave.errors import InputError
from stresswave.files import write_atomically

_T = TypeVar("_T")
_hints = cache(get_type_hints)


class Damaged(InputError):
    def __init__(self, path: Path) -> None:
        super().__init__(f"{path} is damaged. Restore it, or move it away.")
        self.path = path


def save(path: Path, version: int, values: dict[str, Any]) -> None:
    text = json.dumps({"format": version, **values}, indent=1, ensure_ascii=False)
    write_atomically(path, text.encode(), private=True)


def load(path: Path, version: int, kind: type[_T]) -> _T:
    """Keys that `kind` has no field for are passed over. Its `__post_init__` may raise ValueError."""
    try:
        values = json.loads(path.read_bytes())
        if values["format"] <= version:
            return cast("_T", _build(kind, values))
    except (ValueError, TypeError, LookupError, OverflowError, RecursionError):
        raise Damaged(path) from None
    raise InputError(f"{path} is from a newer Stresswave. Upgrade, or use another --data-dir.")


def _build(kind: Any, value: Any) -> Any:
    origin, inner = get_origin(kind), get_args(kind)
    if origin is UnionType:
        return None if value is None else _build(inner[0], value)
    if origin is list and type(value) is list:
        return [_build(inner[0], each) for each in value]
    if origin is dict and type(value) is dict:
        return {name: _build(inner[1], each) for name, each in value.items()}
    if isinstance(kind, type) and is_dataclass(kind) and type(value) is dict:
        names = [field.name for field in fields(kind) if field.name in value]
        return kind(**{name: _build(_hints(kind)[name], value[name]) for name in names})
    if kind is float and type(value) in (int, float) and math.isfinite(value):
        return value
    if kind is str and type(value) is str:
        value.encode()  # Half of a surrogate pair is valid JSON, but cannot be printed.
        return value
    if kind in (int, bool) and type(value) is kind:
        return value
    raise TypeError
