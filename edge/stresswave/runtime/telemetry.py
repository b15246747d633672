"""What leaves the device only when its owner shares it: band powers and traces."""

from typing import Any

import numpy as np

from stresswave.features import band_powers_uv2
from stresswave.signal import SFREQ, Window
from stresswave.signal.settings import UV_PER_STEP


def bands(window: Window) -> dict[str, Any]:
    powers: dict[str, list[float]] = {}
    for of_channel in band_powers_uv2(window).values():
        for band, power in of_channel.items():
            powers.setdefault(band, []).append(float(f"{power:.4g}"))
    return {"channels": list(window.channels), "powers_uv2": powers}


def traces(window: Window, hop_s: float) -> dict[str, Any]:
    """Only the samples that are new since the window before."""
    fresh = window.samples[:, -round(hop_s * SFREQ) :]
    samples_uv = np.round(fresh * UV_PER_STEP, 1).tolist()
    return {"channels": list(window.channels), "sfreq": SFREQ, "samples_uv": samples_uv}
