"""A few conditioned windows of each class, for the figures that show the signal itself."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stresswave.channels import find_channels, site_key
from stresswave.recordings import read
from stresswave.signal import WINDOW, SignalPath
from stresswave.stream import SampleBlock, StreamInfo
from stresswave_host.reproduction.store import Store
from stresswave_host.training.corpus import Corpus

_N_PEOPLE = 24
_N_WINDOWS = 5
_PAPERS_CHANNEL = "T3"


@dataclass(frozen=True, eq=False)
class ExampleWindows:
    """`calm` and `stress` are (n_windows, 512) in µV, evenly taken from each person's first such segment."""

    channel: str
    calm: NDArray[np.float64]
    stress: NDArray[np.float64]


def example_windows(corpus: Corpus, options: Mapping[str, Any], store: Store) -> ExampleWindows:
    by_site = {site_key(name): name for name in corpus.channels}
    channel = by_site.get(site_key(_PAPERS_CHANNEL), corpus.channels[0])

    def of_class(label: int) -> NDArray[np.float64]:
        clean = corpus.usable & (corpus.label == label)
        windows = []
        for subject in np.unique(corpus.subject[clean])[:_N_PEOPLE]:
            segment = corpus.segment[clean & (corpus.subject == subject)][0]
            times = corpus.t[clean & (corpus.segment == segment)]
            taken = times[((np.arange(_N_WINDOWS) + 0.5) * len(times) / _N_WINDOWS).astype(np.intp)]
            windows += _windows(corpus, int(segment), channel, set(taken.tolist()), options)
        return np.array(windows).reshape(-1, WINDOW)

    return ExampleWindows(
        channel, **store.arrays("specimens", lambda: {"calm": of_class(0), "stress": of_class(1)})
    )


def _windows(
    corpus: Corpus, segment: int, channel: str, times: set[float], options: Mapping[str, Any]
) -> list[NDArray[np.float64]]:
    recording = read(corpus.segments[segment].path, **options)
    rows = find_channels(corpus.channels, recording.channels, where=str(corpus.segments[segment].path))
    path, found = SignalPath(StreamInfo(corpus.channels, recording.sfreq), corpus.signal), []
    for event in recording.events():
        own = SampleBlock(event.counts[rows], event.uv_per_count) if isinstance(event, SampleBlock) else event
        found += [
            each.samples_uv[corpus.channels.index(channel)] for each in path.feed(own) if each.t in times
        ]
        if len(found) == len(times):
            break
    return found
