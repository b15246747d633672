"""`stresswave run` for soak.py, with an amplifier and a wall clock that obey standard input.

Each line is JSON: it plays one stretch of signal, with a `link` fault in it or a new `clock_s` offset. The
signal is simulated EEG in a Cyton's packets, and goes through the real decoder.
"""

import argparse
import json
import random
import select
import sys
import threading
import time
from itertools import islice
from typing import Any

import numpy as np

from stresswave.cli import run
from stresswave.cli.main import main
from stresswave.runtime.assembly import monitor
from stresswave.runtime.options import with_settings
from stresswave.runtime.stopping import stop_on_signals
from stresswave.sources import Source
from stresswave.sources.core.acquisition import Timing
from stresswave.sources.core.driver import Connection, Driver, Inputs, LinkError
from stresswave.sources.cyton.decoder import PACKET_BYTES, CytonDecoder
from stresswave.sources.simulated.synthetic import synthetic_eeg
from stresswave.stream import StreamInfo

INFO = StreamInfo(("Fp1",), 250.0, "Cyton", simulated=True)
STRETCH_S = 256
"""A whole number of turns of the packets' counter, so that one stretch can follow itself."""

_READS = 10


def stretch() -> list[bytes]:
    blocks = islice(synthetic_eeg(INFO.channels, INFO.sfreq), STRETCH_S)
    counts = np.concatenate([block.standard_counts()[0] for block in blocks])
    packets = np.zeros((len(counts), PACKET_BYTES), np.uint8)
    packets[:, 0], packets[:, 1], packets[:, -1] = 0xA0, np.arange(len(counts)) % 256, 0xC0
    packets[:, 2:5] = counts.astype(">i4").view(np.uint8).reshape(-1, 4)[:, 1:]
    return [each.tobytes() for each in np.split(packets, _READS)]


def spoiled(data: bytes, order: dict[str, Any]) -> bytes:
    rng = random.Random(order["seed"])
    at = PACKET_BYTES * rng.randrange(100, len(data) // PACKET_BYTES - 300)
    if order["link"] == "noise":
        return data[:at] + rng.randbytes(rng.randrange(1, 200)) + data[at:]
    if order["link"] == "repeat":
        return data[:at] + data[at - PACKET_BYTES :]
    n_kept = rng.randrange(1, PACKET_BYTES) if order["link"] == "cut" else 0
    return data[: at + n_kept] + data[at + PACKET_BYTES * order["n_lost"] :]


class Amplifier:
    def __init__(self) -> None:
        self.clock_s = 0.0
        self._reads, self._inputs = stretch(), Inputs(INFO.channels, (0,))
        self._orders = open(0, "rb", buffering=0)  # noqa: SIM115

    def connect(self, stop: threading.Event) -> Connection:
        decoder = CytonDecoder()
        yield [INFO]
        while not stop.is_set():
            if not select.select([self._orders], [], [], 0.5)[0]:
                continue
            order = json.loads(self._orders.readline())
            self.clock_s = order.get("clock_s", self.clock_s)
            first = spoiled(self._reads[0], order) if "seed" in order else self._reads[0]
            for data in (first, *self._reads[1:], b""):
                yield self._inputs.take(decoder.feed(data))
            if order.get("link") == "disconnect":
                raise LinkError("The soak has pulled the plug.")


def run_on_the_amplifier(args: argparse.Namespace) -> int:
    amplifier, true_time = Amplifier(), time.time
    time.time = lambda: max(0.0, true_time() + amplifier.clock_s)
    source = Source("cyton", Driver("the soak's Cyton", amplifier.connect), timing=Timing(first_wait_s=0.01))
    with stop_on_signals() as stop:
        monitor(with_settings(args), stop, source)
    return 0


if __name__ == "__main__":
    run.run = run_on_the_amplifier
    sys.exit(main(["run", *sys.argv[1:]]))
