"""Reads the arrays of a classifier that travels as plain numbers."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stresswave.errors import InputError

MAX_MAGNITUDE = 1e12
"""Sums of products of such numbers cannot overflow."""


def array_of(spec: Mapping[str, Any], name: str, shape: tuple[int, ...]) -> NDArray[np.float64]:
    array = np.array(spec[name], np.float64)
    if array.shape != shape or not (np.abs(array) <= MAX_MAGNITUDE).all():
        raise InputError(f"its classifier's {name} must be numbers of ordinary size in the shape {shape}")
    return array
