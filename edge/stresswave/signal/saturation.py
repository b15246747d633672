"""Keeps integers within their stated widths."""

from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

_Integer = TypeVar("_Integer", np.int32, np.int64)


def saturate(values: NDArray[_Integer], limit: int) -> NDArray[_Integer]:
    """Limit `values` to ±`limit`, in place."""
    # Values are seldom past the limit, and looking costs a third of what limiting does.
    if values.size and (values.item(values.argmax()) > limit or values.item(values.argmin()) < -limit):
        np.clip(values, -limit, limit, out=values)
    return values
