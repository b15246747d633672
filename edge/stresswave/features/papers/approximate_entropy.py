"""Approximate entropy (Pincus, 1991)."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from stresswave.errors import InputError
from stresswave.features.family import Family
from stresswave.features.series import MAX_PAIRED, centred, checked


def approximate_entropy(samples: ArrayLike, order: int = 2, tolerance_sd: float = 0.2) -> NDArray[np.float64]:
    """ApEn over the last axis, in nats: 0 for a flat or regular series, about 1.3 for 512 samples of noise.

    A run of samples counts as matching itself, as in Pincus's definition, so no logarithm is of zero.
    """
    if order < 1 or not tolerance_sd > 0:
        raise InputError(f"order and tolerance_sd must be above 0, got {order} and {tolerance_sd}.")
    array = centred(checked(samples, "Approximate entropy", order + 2, MAX_PAIRED))
    values = [_of_series(row, order, tolerance_sd * row.std()) for row in array.reshape(-1, array.shape[-1])]
    return np.array(values).reshape(array.shape[:-1])


def _of_series(series: NDArray[np.float64], order: int, tolerance: float) -> float:
    # The samples near each one are a run of ranks, so 16-bit ranks can stand in for the floats.
    ordered = np.sort(series)
    rank = np.searchsorted(ordered, series).astype(np.uint16)
    first = np.searchsorted(ordered, series - tolerance).astype(np.uint16)
    stop = np.searchsorted(ordered, series + tolerance, side="right").astype(np.uint16)
    near = rank - first[:, None] < (stop - first)[:, None]

    matching = near
    for ahead in range(1, order):
        matching = matching[:-1, :-1] & near[ahead:, ahead:]
    return _mean_log_share(matching) - _mean_log_share(matching[:-1, :-1] & near[order:, order:])


def _mean_log_share(matching: NDArray[np.bool_]) -> float:
    counts = matching.view(np.uint8).sum(axis=1, dtype=np.uint16)
    return float(np.log(counts / len(counts)).mean())


FAMILY = Family("approximate_entropy", ("approximate_entropy",), approximate_entropy)
