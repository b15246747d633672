"""The plane of frequency pairs (f1, f2), and the papers' sums over 15 regions of it."""

from itertools import combinations_with_replacement

import numpy as np
from numpy.typing import NDArray

N_FFT = 256
"""At the analysis rate, bin k is at k Hz."""

MAX_HZ = 60
"""The pass band's upper edge. Past it a normalised spectrum shows only leakage and rounding."""

INTERVALS_HZ = ((0.5, 4), (4, 8), (8, 13), (13, 20), (20, 30))

F1_HZ = np.arange(MAX_HZ + 1)
F2_HZ = np.arange(MAX_HZ // 2 + 1)
"""The axes of a plane, which has the shape (61, 31)."""

DOMAIN = (F2_HZ >= 1) & (F1_HZ[:, None] >= F2_HZ) & (F1_HZ[:, None] + F2_HZ <= MAX_HZ)
"""The triangle from which the rest of the plane follows by symmetry."""

F1, F2 = np.nonzero(DOMAIN)


def _regions() -> dict[str, NDArray[np.bool_]]:
    regions = {}
    for (low2, high2), (low1, high1) in combinations_with_replacement(INTERVALS_HZ, 2):
        name = f"{int(low1)}_{high1}x{int(low2)}_{high2}"
        regions[name] = (low1 <= F1) & (high1 > F1) & (low2 <= F2) & (high2 > F2)
    return {**regions, "all": np.ones(len(F1), np.bool_)}


REGIONS = _regions()
"""Name, such as `13_20x8_13` -> which of the points (F1, F2) are in it."""

_IN_REGION = np.array(list(REGIONS.values()), np.float64).T


def measures(quantity: str) -> tuple[str, ...]:
    """The names of what `region_sums` returns."""
    return tuple(f"{quantity}_{power}_{region}" for power in ("abs", "squared") for region in REGIONS)


def region_sums(magnitudes: NDArray[np.float64]) -> NDArray[np.float64]:
    """From magnitudes at the points (F1, F2): their sum in each region, then that of their squares."""
    return np.concatenate([magnitudes @ _IN_REGION, (magnitudes * magnitudes) @ _IN_REGION], axis=-1)


def as_plane(magnitudes: NDArray[np.float64]) -> NDArray[np.float64]:
    """Values at the points (F1, F2) as (..., 61, 31), indexed by Hz and zero outside the domain."""
    plane = np.zeros((*magnitudes.shape[:-1], *DOMAIN.shape))
    plane[..., F1, F2] = magnitudes
    return plane
