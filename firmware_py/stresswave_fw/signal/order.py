"""Medians without sorting."""

import micropython


@micropython.viper
def ranked(samples: ptr16, rank: int) -> int:
    """The value, with its bias, that would be at index `rank` if the 512 samples were sorted."""
    found = 0
    for bit in range(16):
        trial = found + (0x8000 >> bit)
        n_below = 0
        for i in range(512):
            if samples[i] < trial:
                n_below += 1
        if n_below <= rank:
            found = trial
    return found
