"""What a simulated device provides. It does no I/O: bytes and microvolts in, bytes out."""

from typing import Protocol

import numpy as np
from numpy.typing import NDArray

Samples = NDArray[np.float64]


class Firmware(Protocol):
    @property
    def sfreq(self) -> float:
        """The rate of the samples that `encode` takes."""

    @property
    def streaming(self) -> bool: ...

    def receive(self, data: bytes) -> bytes:
        """Obey what the computer has sent, and return the reply."""

    def encode(self, samples_uv: Samples) -> list[bytes]:
        """The packets for samples shaped (n_channels, n_times). There may be fewer channels than inputs."""
