"""Plays stored or generated samples in real time, or at a multiple of it."""

import threading
import time
from collections.abc import Iterable
from dataclasses import replace

from stresswave.sources.core.driver import Connection
from stresswave.stream import Gap, SampleBlock, StreamInfo

_PIECE_S = 0.1
_MAX_GAP_S = 10.0
"""A longer gap in a recording is played in this time: nobody wants to sit through a night's pause."""


def paced(
    info: StreamInfo, events: Iterable[SampleBlock | Gap], speed: float, stop: threading.Event
) -> Connection:
    """`info`, then `events` in pieces, each when it is due. With a `speed` of 0 nothing waits."""
    yield [info]
    if not speed:
        yield from ([event] for event in events)
        return
    rate = info.sfreq * speed
    n_piece = max(1, round(_PIECE_S * rate))
    due = time.monotonic()
    for event in events:
        if isinstance(event, Gap):
            n_times, step = event.n_samples, max(n_piece, round(event.n_samples * _PIECE_S / _MAX_GAP_S))
        else:
            n_times, step = event.n_times, n_piece
        for start in range(0, n_times, step):
            n = min(step, n_times - start)
            due += min(n, n_piece) / rate
            if stop.wait(due - time.monotonic()):
                return
            if isinstance(event, Gap):
                yield [Gap(n)]
            else:
                yield [replace(event, counts=event.counts[:, start : start + n])]
