"""Starts the demo's parts in order, and stops them whatever happens."""

import os
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from stresswave.client import Client
from stresswave_host.demo.playback import DemoPlayback
from stresswave_host.launch.embedded_broker import embedded_broker
from stresswave_host.launch.private_broker import EMBEDDED_VERSION
from stresswave_host.launch.processes import STRESSWAVE, Part
from stresswave_host.simulators import Simulator, simulate

DEVICE = "demo"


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

    def edge(self, more: Sequence[str] = ()) -> Part:
        """All that it writes goes into `folder`, and it trusts only the keys there."""
        command = [*STRESSWAVE, "run", *self.edge_arguments(), *more, "--mqtt-version", EMBEDDED_VERSION]
        command += ["--device-id", DEVICE, f"--state-dir={self.folder / 'edge'}", f"--trust={self.folder}"]
        # The user's own settings, such as a password, are not for this broker.
        environment = {key: value for key, value in os.environ.items() if not key.startswith("STRESSWAVE_")}
        return Part("edge process", command, environment=environment, relay=False)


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
