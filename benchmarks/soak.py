"""A day of signal and a thousand faults through the real `run`, as fast as it will read.

A simulated Cyton feeds `run`, which records under a quota and publishes to a Mosquitto of its own. The exit
code is 1 if the process crashes, hangs, leaks, or reports another loss than the one that was injected.
"""

import argparse
import json
import os
import queue
import random
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from collections import Counter, deque
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import paho.mqtt.client as paho
import psutil
from paho.mqtt.enums import CallbackAPIVersion

from stresswave_host.simulators import Simulator, simulate
from stresswave_host.simulators.cyton import Cyton

CHANNELS = ("Fp1", "Fp2", "T3", "T4", "Pz")
SFREQ = 250
WEIGHTS = {
    "noise": 20,
    "cut": 20,
    "lost": 20,
    "burst": 15,
    "repeat": 12,
    "unplug": 10,
    "silence": 2,
    "off": 1,
}
DOWN_S = {"unplug": 0.2, "silence": 1.5, "off": 5.0}
QUOTA_MB = 20
HANG_S = 60.0
MAX_GROWTH_MB = 3.0


class Usage(NamedTuple):
    rss_mb: float
    threads: int
    descriptors: int

    def least(self, other: "Usage") -> "Usage":
        """A leak raises the floor. A file that is open for a moment does not."""
        return Usage(
            min(self.rss_mb, other.rss_mb),
            min(self.threads, other.threads),
            min(self.descriptors, other.descriptors),
        )


class Faults:
    """Spoils the packets that the simulator sends. A fault of the link stops the board, and is queued."""

    def __init__(self, board: Cyton, n_packets: int, n_faults: int, seed: int) -> None:
        self.done: Counter[str] = Counter()
        self.n_lost = 0
        self.link_faults: queue.SimpleQueue[str] = queue.SimpleQueue()
        self._board, self._random, self._n_sent = board, random.Random(seed), 0
        slot = n_packets / (n_faults + 1)
        self._due = deque(round((n + self._random.uniform(0.75, 1.25)) * slot) for n in range(n_faults))

    def __call__(self, packets: list[bytes]) -> bytes:
        self._n_sent += len(packets)
        if self._due and self._n_sent >= self._due[0] and len(packets) >= 250:
            self._due.popleft()
            self._spoil(packets, self._random.choices(list(WEIGHTS), list(WEIGHTS.values()))[0])
        return b"".join(packets)

    def _spoil(self, packets: list[bytes], kind: str) -> None:
        self.done[kind] += 1
        at = self._random.randrange(5, 40)
        if kind == "noise":
            packets[at] += self._random.randbytes(self._random.randrange(1, 200))
        elif kind == "repeat":
            packets[at] *= 2
        elif kind == "cut":
            packets[at] = packets[at][: self._random.randrange(1, 33)]
            self.n_lost += 1
        elif kind in DOWN_S:
            self._board.switched_on = False
            self.link_faults.put(kind)
        else:
            n = self._random.randrange(1, 12) if kind == "lost" else self._random.randrange(13, 200)
            del packets[at : at + n]
            self.n_lost += n


class Listener:
    def __init__(self, port: int) -> None:
        self.health: dict[str, Any] = {}
        self.n_states = self.n_holes = 0
        self._next_seq: int | None = None
        self.client = paho.Client(CallbackAPIVersion.VERSION2)
        self.client.on_message = self._take
        self.client.connect("127.0.0.1", port)
        self.client.subscribe([("stresswave/+/state", 1), ("stresswave/+/health", 1)])
        self.client.loop_start()

    def _take(self, _client: paho.Client, _data: object, message: paho.MQTTMessage) -> None:
        body = json.loads(message.payload)
        if message.topic.endswith("health"):
            self.health = body
        else:
            self.n_states += 1
            self.n_holes += self._next_seq not in (None, body["seq"])
            self._next_seq = body["seq"] + 1


def wait_until(condition: Callable[[], object], what: str) -> None:
    deadline = time.monotonic() + HANG_S
    while not condition():
        if time.monotonic() > deadline:
            sys.exit(f"Hung for {HANG_S:g} s, waiting for {what}.")
        time.sleep(0.01)


@contextmanager
def started(command: list[str], log: Path) -> Iterator[subprocess.Popen[bytes]]:
    with log.open("wb") as file, subprocess.Popen(command, stdout=file, stderr=file) as process:
        try:
            yield process
        finally:
            process.kill()


@contextmanager
def mosquitto(folder: Path) -> Iterator[int]:
    program = shutil.which("mosquitto", path=os.environ.get("PATH", "") + ":/usr/sbin")
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    settings = folder / "mosquitto.conf"
    settings.write_text(f"listener {port} 127.0.0.1\nallow_anonymous true\nmax_queued_messages 100000\n")
    with started([program or sys.exit("This needs mosquitto."), "-c", str(settings)], folder / "broker.log"):
        wait_until(lambda: b"running" in (folder / "broker.log").read_bytes(), "the broker")
        yield port


def usage(process: psutil.Process) -> Usage:
    return Usage(process.memory_info().rss / 1e6, process.num_threads(), process.num_fds())


def play(simulator: Simulator, board: Cyton, faults: Faults, pid: int, seconds: float) -> dict[int, Usage]:
    """Carry out the link's faults until the end. Returns the least usage seen in each tenth of the run."""
    process, tenths = psutil.Process(pid), dict[int, Usage]()
    while (t := simulator.t) < seconds:
        if not faults.link_faults.empty():
            if (kind := faults.link_faults.get()) == "unplug":
                simulator.unplug()
            time.sleep(DOWN_S[kind])
            board.switched_on = True
            if kind == "unplug":
                simulator.plug()
        wait_until(lambda: simulator.t > t + 20 or not faults.link_faults.empty(), "it to read")
        if faults.link_faults.empty():
            tenth, now = min(9, int(10 * t / seconds)), usage(process)
            if tenth not in tenths:
                print(f"{t / 3600:5.1f} h: {now.rss_mb:.1f} MB", file=sys.stderr)
            tenths[tenth] = now.least(tenths.get(tenth, now))
    board.switched_on = False
    return tenths


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=float, default=24.0, help="of signal; the faults scale with it")
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    seconds, n_faults, began = 3600 * args.hours, round(1000 * args.hours / 24), time.monotonic()
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        port = stack.enter_context(mosquitto(folder))
        listener = Listener(port)
        simulator = stack.enter_context(simulate("cyton", channels=CHANNELS, speed=0, link=folder / "port"))
        board = simulator.firmware
        assert isinstance(board, Cyton)
        simulator.tamper = faults = Faults(board, round(seconds * SFREQ), n_faults, args.seed)
        command = [sys.executable, "-m", "stresswave", "run", "--source", simulator.source]
        command += ["--channels", ",".join(CHANNELS), "--mqtt", f"mqtt://127.0.0.1:{port}"]
        command += ["--state-dir", str(folder), "--record", "--record-quota-mb", str(QUOTA_MB)]
        run = stack.enter_context(started(command, folder / "run.log"))
        tenths = play(simulator, board, faults, run.pid, seconds)
        wait_until(lambda: listener.health["outage_s"] and listener.health["link"] == "down", "the end")
        time.sleep(2)
        run.terminate()
        code = run.wait(HANG_S)
        time.sleep(1)
        n_tracebacks = (folder / "run.log").read_text().count("Traceback")
        recorded_mb = sum(path.stat().st_size for path in (folder / "recordings").iterdir()) / 1e6

    health, first, last = listener.health, tenths[1], tenths[9]
    n_outages, growth_mb = sum(faults.done[kind] for kind in DOWN_S), last.rss_mb - first.rss_mb
    rows = [
        ("signal", f"{simulator.t / 3600:.1f} h in {time.monotonic() - began:.0f} s", True),
        ("faults", ", ".join(f"{faults.done[k]} {k}" for k in WEIGHTS), faults.done.total() == n_faults),
        ("exit", f"code {code}, {n_tracebacks} tracebacks", code == n_tracebacks == 0),
        ("states", f"{listener.n_states}, {listener.n_holes} holes", not listener.n_holes),
        ("loss", f"{health['samples_lost']} of {faults.n_lost}", health["samples_lost"] == faults.n_lost),
        ("returns", f"{health['reconnects']} of {n_outages}", health["reconnects"] >= n_outages),
        ("memory", f"{first.rss_mb:.1f} to {last.rss_mb:.1f} MB", growth_mb < MAX_GROWTH_MB),
        ("threads", f"{first.threads} to {last.threads}", last.threads <= first.threads),
        ("descriptors", f"{first.descriptors} to {last.descriptors}", last.descriptors <= first.descriptors),
        ("recordings", f"{recorded_mb:.1f} of {QUOTA_MB} MB", 0 < recorded_mb <= QUOTA_MB),
    ]
    for name, value, passed in rows:
        print(f"{'ok' if passed else 'FAILED':<7}{name:<13}{value}")
    return 0 if all(passed for _, _, passed in rows) else 1


if __name__ == "__main__":
    sys.exit(main())
