"""Plays stored or generated samples in real time, or at a multiple of it."""

import threading
import time
from collections.abc import Iterable, Iterator
from dataclasses import replace

from stresswave.heart.reports import HeartReport, Merger
from stresswave.sources.core.driver import Connection
from stresswave.stream import Gap, SampleBlock, StreamInfo

_PIECE_S = 0.1
_MAX_GAP_S = 10.0
"""A longer gap in a recording is played in this time: nobody wants to sit through a night's pause."""


def paced(
    info: StreamInfo,
    events: Iterable[SampleBlock | Gap],
    speed: float,
    stop: threading.Event,
    reports: Iterable[HeartReport] = (),
) -> Connection:
    """`info`, then `events` in pieces and `reports`, each when it is due. At a `speed` of 0 none waits."""
    yield [info]
    merger = Merger(reports, info.sfreq)
    for event in _when_due(events, info.sfreq * speed, stop) if speed else events:
        yield [*merger.before(event), event]


def _when_due(
    events: Iterable[SampleBlock | Gap], rate: float, stop: threading.Event
) -> Iterator[SampleBlock | Gap]:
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
                yield Gap(n)
            else:
                yield replace(event, counts=event.counts[:, start : start + n])
