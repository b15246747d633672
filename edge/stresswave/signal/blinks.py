"""Finds eye blinks and cuts them out, so that the rest of the window can still be used."""

import re

import numpy as np
from numpy.typing import NDArray

from stresswave.channels import site_key
from stresswave.signal.conditioning import centre
from stresswave.signal.settings import WINDOW, steps

# TP9 and TP10 are there for the Muse, whose reference is on the forehead.
_EYE_SITES = re.compile(r"(fp|af).+|f[z1-9]|f10|tp9|tp10")

BOX = 24
"""Averaging this many samples (94 ms) cancels alpha and keeps a blink."""

BLINK = steps(70)
SKIRT = steps(35)
"""A blink peaks past `BLINK`, and lasts for as long as the average stays past `SKIRT`."""

MAX_BLINK = steps(700)
MARGIN = 20
"""Samples cut on each side of that."""

MIN_KEPT = 192
"""With less than 0.75 s left, the window is given up."""


def sees_blinks(channel: str) -> bool:
    return _EYE_SITES.fullmatch(site_key(channel)) is not None


def blink_mask(samples: NDArray[np.int32]) -> NDArray[np.bool_] | None:
    """Which samples of one channel belong to a blink, or None if it has none."""
    level = int(np.partition(samples, WINDOW // 2)[WINDOW // 2])
    deflection = np.abs(_moving_sum(samples - level, BOX))
    if deflection.max() < BLINK * BOX:
        return None
    mask: NDArray[np.bool_] = _moving_sum(deflection >= SKIRT * BOX, 2 * MARGIN + 1) > 0
    return mask


def cut_out(samples: NDArray[np.int32], mask: NDArray[np.bool_]) -> NDArray[np.int32]:
    """A window without the masked samples: the rest is joined with no step, then mirrored to full length.

    Every channel is cut alike, which keeps both the spectrum and the relations between channels.
    """
    kept = np.flatnonzero(~mask[1:] & ~mask[:-1])
    joined = np.cumsum(samples[:, kept + 1] - samples[:, kept], axis=1, dtype=np.int64)
    return centre(np.pad(joined, ((0, 0), (0, WINDOW - len(kept))), mode="symmetric"))


def _moving_sum(values: NDArray[np.int32] | NDArray[np.bool_], length: int) -> NDArray[np.int64]:
    """Element i sums the `length` values from i - length // 2 on, with zeros past the ends."""
    padded = np.zeros(WINDOW + length, np.int64)
    padded[length // 2 + 1 : length // 2 + 1 + WINDOW] = values
    total: NDArray[np.int64] = padded.cumsum()
    return total[length:] - total[:WINDOW]
