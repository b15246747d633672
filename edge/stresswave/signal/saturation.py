"""Keeps integers within their stated widths."""

from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

_Integer = TypeVar("_Integer", np.int32, np.int64)


def saturate(values: NDArray[_Integer], limit: int) -> NDArray[_Integer]:
    """Limit `values` to ±`limit`, in place."""
    np.minimum(values, limit, out=values)
    np.maximum(values, -limit, out=values)
    return values
