"""Reads the numbers of a bundle. Text, truth values and numbers of absurd size are refused."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stresswave.errors import InputError

MAX_MAGNITUDE = 1e100
"""Sums of products of two such numbers cannot overflow."""


def array_of(
    spec: Mapping[str, Any],
    name: str,
    shape: tuple[int, ...],
    low: float = -MAX_MAGNITUDE,
    high: float = MAX_MAGNITUDE,
) -> NDArray[np.float64]:
    if not _fits(spec[name], shape, low, high):
        what = f"{' by '.join(map(str, shape))} numbers" if shape else "a number"
        raise InputError(f"its {name} must be {what} from {low:g} to {high:g}")
    return np.array(spec[name], np.float64)


def number_of(
    spec: Mapping[str, Any], name: str, low: float = -MAX_MAGNITUDE, high: float = MAX_MAGNITUDE
) -> float:
    return float(array_of(spec, name, (), low, high))


def _fits(value: object, shape: tuple[int, ...], low: float, high: float) -> bool:
    if not shape:
        return isinstance(value, int | float) and not isinstance(value, bool) and low <= value <= high
    inner = shape[1:]
    return (
        isinstance(value, list | tuple)
        and len(value) == shape[0]
        and all(_fits(each, inner, low, high) for each in value)
    )
