"""Starts the demo's parts in order, and stops them whatever happens."""

import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from stresswave.client import Client
from stresswave_host.demo.broker import embedded_broker
from stresswave_host.demo.edge import DEVICE, EdgeProcess
from stresswave_host.demo.playback import DemoPlayback
from stresswave_host.simulators import Simulator, simulate


@dataclass(frozen=True)
class Chain:
    """`folder` is deleted at the end."""

    folder: Path
    broker_url: str
    amplifier: Simulator
    playback: DemoPlayback

    def subscriber(self) -> Client:
        return Client(self.broker_url, DEVICE)

    def edge_arguments(self) -> list[str]:
        channels, baseline_s = ",".join(self.amplifier.channels), f"{self.playback.baseline_s:g}"
        source = ["--source", self.amplifier.source, "--channels", channels]
        return [*source, "--baseline-seconds", baseline_s, "--mqtt", self.broker_url]

    def edge(self, more: Sequence[str] = ()) -> EdgeProcess:
        return EdgeProcess(self.folder, [*self.edge_arguments(), *more])


@contextmanager
def started_chain(
    playback: DemoPlayback,
    level: Callable[[float], float],
    *,
    sfreq: float | None,
    unit: str | None,
    loop: bool,
) -> Iterator[Chain]:
    """The amplifier and the broker. The amplifier plays once the edge process asks it to."""
    amplifier = simulate(
        "cyton",
        playback.recording,
        channels=playback.channels,
        speed=playback.speed,
        level=level,
        sfreq=sfreq,
        unit=unit,
        loop=loop,
    )
    with (
        tempfile.TemporaryDirectory(prefix="stresswave-demo-") as folder,
        embedded_broker() as url,
        amplifier,
    ):
        yield Chain(Path(folder), url, amplifier, playback)
