"""A NeuroSky ThinkGear chip in raw mode: 512 samples and one summary a second, with no command needed."""

import numpy as np
from scipy.signal import butter, lfilter, lfilter_zi

from stresswave.sources.thinkgear.decoder import (
    POOR_SIGNAL,
    RAW,
    SFREQ,
    SIMULATED,
    SYNC,
    UV_PER_COUNT,
    checksum,
)
from stresswave_host.simulators.firmware import Samples

_HIGH_PASS = butter(1, 0.1, "highpass", fs=SFREQ)
"""The chip is AC-coupled, so a recording's electrode offset must not put it on a rail."""


def frame(payload: bytes) -> bytes:
    return SYNC + bytes([len(payload)]) + payload + bytes([checksum(payload)])


class ThinkGear:
    """`poor_signal` is what the summaries report: 0 is clean and 200 is off the skin."""

    sfreq = SFREQ
    streaming = True

    def __init__(self, *, synthetic: bool = False) -> None:
        self._notice = frame(SIMULATED) * synthetic
        self.poor_signal = 0
        self._n_sent = 0
        self._filter_state: Samples | None = None

    def receive(self, data: bytes) -> bytes:
        return b""

    def encode(self, samples_uv: Samples) -> list[bytes]:
        if self._filter_state is None:
            self._filter_state = lfilter_zi(*_HIGH_PASS) * samples_uv[0, 0]
        coupled_uv, self._filter_state = lfilter(*_HIGH_PASS, samples_uv[0], zi=self._filter_state)
        packets = []
        for count in np.clip(np.rint(coupled_uv / UV_PER_COUNT), -2048, 2047).astype(int).tolist():
            packet = frame(bytes([RAW, 2]) + count.to_bytes(2, signed=True))
            self._n_sent += 1
            if self._n_sent % SFREQ == 0:
                # The band powers, attention and meditation are the vendor's own; 0 means not computed.
                packet += frame(bytes([POOR_SIGNAL, self.poor_signal, 0x83, 24, *[0] * 24, 4, 0, 5, 0]))
            packets.append(packet)
        packets[0] = self._notice + packets[0]
        return packets
