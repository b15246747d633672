"""The latest band powers and traces of the few devices that there is room for."""

import time
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stresswave.client import Bands, Traces

MAX_DEVICES = 64
MAX_CHANNELS = 32
NAME_LENGTH = 24

_MAX_BANDS = 12
_TRACE_S = 6.0
_MAX_TRACE_SAMPLES = 2048
_MAX_TRACE_UV = 1e6


@dataclass
class _Shared:
    watched_at: float = -np.inf
    bands: dict[str, Any] | None = None
    traces: tuple[tuple[str, ...], float, NDArray[np.float32]] | None = None


class Signals:
    """When it is full, a device that is looked at replaces the one that was looked at longest ago."""

    def __init__(self) -> None:
        self._devices: dict[str, _Shared] = {}

    def take(self, event: Bands | Traces) -> None:
        if event.device not in self._devices and len(self._devices) >= MAX_DEVICES:
            return
        shared, channels = self._devices.setdefault(event.device, _Shared()), short_names(event.channels)
        if isinstance(event, Bands):
            powers = list(event.powers_uv2.items())[:_MAX_BANDS]
            rows = {band[:NAME_LENGTH]: row[:MAX_CHANNELS] for band, row in powers}
            shared.bands = {"channels": channels, "powers_uv2": rows}
        elif len({len(row) for row in event.samples_uv}) == 1:
            samples = np.clip(event.samples_uv[:MAX_CHANNELS], -_MAX_TRACE_UV, _MAX_TRACE_UV).astype(
                np.float32
            )
            if shared.traces and shared.traces[:2] == (channels, event.sfreq):
                samples = np.hstack([shared.traces[2], samples])
            n_kept = max(1, round(min(_TRACE_S * event.sfreq, _MAX_TRACE_SAMPLES)))
            shared.traces = (channels, event.sfreq, samples[:, -n_kept:].copy())

    def view(self, device: str, shares: tuple[str, ...]) -> dict[str, Any]:
        """What the owner has stopped sharing must not linger."""
        if device not in self._devices and len(self._devices) >= MAX_DEVICES:
            del self._devices[min(self._devices, key=lambda other: self._devices[other].watched_at)]
        shared = self._devices.setdefault(device, _Shared())
        shared.watched_at = time.monotonic()
        return {
            "bands": shared.bands if "bands" in shares else None,
            "traces": _traces_view(*shared.traces) if shared.traces and "traces" in shares else None,
        }


def short_names(names: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(name[:NAME_LENGTH] for name in names[:MAX_CHANNELS])


def _traces_view(channels: tuple[str, ...], sfreq: float, samples: NDArray[np.float32]) -> dict[str, Any]:
    return {"channels": channels, "sfreq": sfreq, "samples_uv": samples.astype(np.float64).round(1).tolist()}
