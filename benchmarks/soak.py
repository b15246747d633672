"""Thirty days of simulated signal and 10,000 seeded faults through the real `run`, as fast as it will go.

One channel at 250 Hz, with the shipped model, a recording under a quota, and a Mosquitto of its own. Each
stretch of 256 s has at most one fault. Kills fall in the first fifth, so that the last process lives long
enough to show a leak. The exit code is 1 after a crash, a hang, a leak, or a loss that `health` did not
count. It needs Linux.
"""

import argparse
import random
import resource
import signal
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from itertools import zip_longest
from pathlib import Path
from typing import Any

from soak_device import INFO, STRETCH_S
from soak_parts import DEVICE, Device, Hung, Listener, Mosquitto, wait_until
from stresswave.control.keys import PrivateKey
from stresswave.control.orders import seal
from stresswave.errors import StresswaveError
from stresswave.model import load_model
from stresswave.model.bundle import bundle_id, pack
from stresswave.model.predictor import Predictor
from stresswave_host.deployment import Fleet

# Of 10,000. Those that take seconds of real time are rare.
FAULTS = {
    "link": {"noise": 1100, "cut": 1100, "lost": 1100, "burst": 800, "repeat": 600, "disconnect": 500},
    "broker": {"pause": 700, "stall": 20, "kill": 80},
    "disk": {"full": 500, "folder": 180, "full offline": 20},
    "clock": {"1970": 400, "back": 400, "ahead": 400},
    "order": {"junk": 500, "forged": 400, "replayed": 400, "flood": 100, "damaged": 300, "failing": 200},
    "kill": {"busy": 100, "offline": 40, "damage": 60},
}
QUOTA_MB = 20
MAX_GROWTH_MB = 3.0
WEARERS = ("Ada", "Bo", "Cy", None)


def schedule(n_stretches: int, n_faults: int, rng: random.Random) -> list[tuple[str, str] | None]:
    """Every kind at least once, where there is room."""
    shares = {(group, kind): n for group, kinds in FAULTS.items() for kind, n in kinds.items()}
    faults = list(shares)[:n_faults]
    faults += rng.choices(list(shares), list(shares.values()), k=n_faults - len(faults))
    kills = [fault for fault in faults if fault[0] == "kill"]
    others: list[tuple[str, str] | None] = [fault for fault in faults if fault[0] != "kill"]
    others += [None] * (n_stretches - n_faults)
    rng.shuffle(others)
    n_early = max(0, n_stretches // 5 - len(kills))
    early = [*kills, *others[:n_early]]
    rng.shuffle(early)
    return early + others[n_early:]


def bundles() -> tuple[bytes, bytes]:
    """A sound model, and one that passes its self-test, whose inputs are within ±1, and then fails."""
    model = load_model("fp1")
    source = "def score(input):\n    if input[0] * input[0] > 1.1:\n        return 1.0 / 0.0\n"
    source += "    return 0.0\n"
    failing = [
        Predictor({**each.spec, "classifier": {"kind": "m2cgen", "source": source}}) for each in model.heads
    ]
    sound, broken = (
        pack(model.channels, model.signal, heads, {"name": "soak"}) for heads in (model.heads, failing)
    )
    return sound, broken


class Soak:
    def __init__(self, folder: Path, rng: random.Random, stack: ExitStack) -> None:
        self.state, self._rng, self._key = folder / "state", rng, PrivateKey()
        self._key.save(folder / "keys" / "signing.key")
        self._sound, self._failing = bundles()
        self.broker = Mosquitto(folder)
        stack.callback(self.broker.kill)
        self.listener = Listener(self.broker.port)
        stack.callback(self.listener.close)
        self._fleet = stack.enter_context(Fleet(self.broker.url, folder / "keys" / "signing.key"))
        self._remote = self._fleet.device(DEVICE, timeout_s=120)
        self._flags = [
            "--json",
            "--mqtt",
            self.broker.url,
            "--device-id",
            DEVICE,
            "--state-dir",
            str(self.state),
        ]
        self._flags += ["--trust", str(folder / "keys"), "--record", "--record-quota-mb", str(QUOTA_MB)]
        self.runs: list[Device] = []
        self.lost_to: dict[str, str] = {}
        self.wrong: list[str] = []
        stack.callback(lambda: self.device.process.kill())
        self._start()
        self._remote.set_wearer("Ada")
        self._fleet.deploy(self._sound, [DEVICE])

    def suffer(self, fault: tuple[str, str] | None) -> None:
        """Play one stretch with the fault, and wait until its states have been delivered."""
        if fault is None:
            self._play()
        else:
            getattr(self, f"_{fault[0]}_fault")(fault[1])
        device, received = self.device, self.listener.received
        wait_until(lambda: len(received[device.run]) >= device.n_decided, f"the states after {fault}")

    def _start(self) -> None:
        self.device = device = Device(self._flags)
        self.runs.append(device)
        wait_until(lambda: any("Model" in line for line in list(device.log)), "the start")

    def _play(self, order: dict[str, Any] | None = None) -> None:
        self.device.play(order or {})
        self._wait_for_states()

    def _wait_for_states(self) -> None:
        device = self.device
        due_s = device.n_played * STRETCH_S - 2
        wait_until(lambda: device.t >= due_s or device.n_tracebacks, "it to decide")
        if device.n_tracebacks:
            device.end(signal.SIGTERM)
            raise Hung("It crashed.")

    def _link_fault(self, kind: str) -> None:
        n_lost = {"cut": 1, "lost": self._rng.randrange(1, 12), "burst": self._rng.randrange(13, 200)}
        seeded = {} if kind == "disconnect" else {"seed": self._rng.getrandbits(32)}
        self._play({"link": kind, "n_lost": n_lost.get(kind, 0), **seeded})

    def _clock_fault(self, kind: str) -> None:
        jump_s = self._rng.uniform(1, 4e8)
        self._play({"clock_s": {"1970": 60 - time.time(), "back": -jump_s, "ahead": jump_s}[kind]})

    def _broker_fault(self, kind: str) -> None:
        if kind == "kill":
            self.device.play({})
            time.sleep(self._rng.uniform(0, 0.05))
            with self._broker_away():
                self._wait_for_states()
            return
        self.broker.process.send_signal(signal.SIGSTOP)
        self._play()
        time.sleep(6.0 if kind == "stall" else 0.0)
        self.broker.process.send_signal(signal.SIGCONT)

    def _disk_fault(self, kind: str) -> None:
        recordings, away = self.state / "recordings", self.state / "away"
        if kind == "folder":
            recordings.rename(away)
            recordings.touch()
            self._play()
            self._remote.stop_recording()
            recordings.unlink()
            away.rename(recordings)
        elif kind == "full":
            with self._disk_full():
                self._remote.set_wearer(self._rng.choice(WEARERS))
                self._play()
        else:
            with self._disk_full(), self._broker_away():
                self._play()
        self._remote.stop_recording()
        self._remote.start_recording()

    def _order_fault(self, kind: str) -> None:
        if kind == "failing":
            self._fleet.deploy(self._failing, [DEVICE], timeout_s=120)
            self._play()
            if self.device.model == bundle_id(self._failing):
                self.wrong.append("a failing model stayed in use")
            return
        cut = self._rng.randrange(len(self._sound))
        counter = {"counter": time.time_ns() // 1000}
        topic, orders = {
            "junk": ("command", [self._rng.randbytes(self._rng.randrange(1, 6000))]),
            "flood": ("command", [self._rng.randbytes(100)] * 50),
            "forged": ("deploy", [seal(PrivateKey(), DEVICE, "deploy", counter, self._sound)]),
            "replayed": ("deploy", [seal(self._key, DEVICE, "deploy", {"counter": 1}, self._sound)]),
            "damaged": ("deploy", [seal(self._key, DEVICE, "deploy", counter, self._sound[:cut])]),
        }[kind]
        self._remote.running()  # It is subscribed again, if the broker was away.
        replies = self.listener.replies
        n_expected = replies["refused"] + len(orders)
        for order in orders:
            self.listener.send(topic, order)
        self._play()
        wait_until(lambda: replies["refused"] >= n_expected, f"the refusal of a {kind} order")

    def _kill_fault(self, kind: str) -> None:
        if not self.device.run:
            self._play()
        if kind == "busy":
            self.device.play({})
            time.sleep(self._rng.uniform(0, 0.05))
            self.device.end(signal.SIGKILL)
            self.lost_to[self.device.run] = "kill"
            self._start()
        else:
            with self._broker_away():
                self._play()
                time.sleep(0.5)
                self.device.end(signal.SIGKILL)
            if kind == "damage":
                self.lost_to[self.device.run] = "damage"
                self._damage_a_file()
            self._start()
        self._play()
        self._report()

    def _report(self) -> None:
        """Wait until the backlog has gone, and `health` has said what it lost."""
        device, health = self.device, self.listener.health
        wait_until(lambda: len(self.listener.received[device.run]) >= device.n_decided, "the backlog")
        wearer = self._rng.choice([each for each in WEARERS if each != self._remote.running()[0]])
        self._remote.set_wearer(wearer)
        wait_until(lambda: health.get(device.run, {}).get("wearer", "") == wearer, "health")

    def _damage_a_file(self) -> None:
        pattern = self._rng.choice(["queue.sqlite*", "queue.sqlite*", "*.profile", "*.swm", "ledger*.json"])
        if paths := sorted(path for path in self.state.rglob(pattern) if path.stat().st_size):
            data = (path := self._rng.choice(paths)).read_bytes()
            at, n = self._rng.randrange(len(data)), self._rng.choice([1, 4096])
            path.write_bytes(
                self._rng.choice([data[:at], data[:at] + self._rng.randbytes(n) + data[at + n :]])
            )

    @contextmanager
    def _disk_full(self) -> Iterator[None]:
        """The kernel fails every write to a file."""
        limits = resource.prlimit(pid := self.device.process.pid, resource.RLIMIT_FSIZE)
        resource.prlimit(pid, resource.RLIMIT_FSIZE, (0, limits[1]))
        yield
        resource.prlimit(pid, resource.RLIMIT_FSIZE, limits)

    @contextmanager
    def _broker_away(self) -> Iterator[None]:
        self.broker.kill()
        self.listener.close()
        yield
        self.broker.start()
        self.listener.connect()


def play(soak: Soak, faults: list[tuple[str, str] | None]) -> dict[int, tuple[float, ...]]:
    """Returns the least memory, threads and descriptors in each tenth. A leak raises the floor."""
    tenths: dict[int, tuple[float, ...]] = {}
    for number, fault in enumerate(faults):
        soak.suffer(fault)
        tenth, process = 10 * number // len(faults), soak.device.usage
        now = (process.memory_info().rss / 1e6, process.num_threads(), process.num_fds())
        if tenth not in tenths:
            print(f"day {number * STRETCH_S / 86400:5.2f}: {now[0]:.1f} MB", file=sys.stderr)
        tenths[tenth] = tuple(map(min, now, tenths.get(tenth, now)))
    return tenths


def losses(soak: Soak) -> Counter[str]:
    """The states that never arrived, by cause. The run after a kill must have counted what that took."""
    missing: Counter[str] = Counter()
    for device, following in zip_longest(soak.runs, soak.runs[1:]):
        seen = soak.listener.received[device.run]
        n_missing = seen.count(0) + max(0, device.n_decided - len(seen))
        cause = soak.lost_to.get(device.run, "other")
        n_counted = 0 if cause == "other" else soak.listener.health[following.run]["drops"]["states"]
        missing.update({cause: n_missing, "counted": n_counted, "uncounted": max(0, n_missing - n_counted)})
    return missing


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=float, default=30.0, help="of signal; the faults scale with it")
    parser.add_argument("--seed", type=int, default=0)
    args, began = parser.parse_args(), time.monotonic()
    rng, n_stretches = random.Random(args.seed), max(30, round(args.days * 86400 / STRETCH_S))
    faults = schedule(n_stretches, round(n_stretches * STRETCH_S / 86400 / 30 * 10_000), rng)
    with ExitStack() as stack:
        soak = Soak(Path(stack.enter_context(tempfile.TemporaryDirectory())), rng, stack)
        try:
            tenths = play(soak, faults)
            last, reports = soak.device, soak.listener.health
            code = last.end(signal.SIGTERM)
            wait_until(lambda: reports[last.run]["link"] == "down", "the last report")
        except (Hung, StresswaveError, BrokenPipeError) as error:
            sys.exit("\n".join([*soak.device.log, f"FAILED {error}"]))
        with suppress(Hung):
            wait_until(lambda: len(soak.listener.received[last.run]) >= last.n_decided, "the last states")
        recorded_mb = sum(path.stat().st_size for path in (soak.state / "recordings").iterdir()) / 1e6

    health, early, late = reports[last.run], tenths[3], tenths[9]
    missing = losses(soak)
    causes = (
        f"{missing['kill']} lost to kills and {missing['damage']} to damage, {missing['counted']} counted"
    )
    n_sent, n_tracebacks = last.n_played * STRETCH_S * INFO.sfreq, sum(run.n_tracebacks for run in soak.runs)
    n_accounted = health["samples"] + health["samples_lost"] + health["drops"]["samples"]
    groups = Counter(fault[0] for fault in faults if fault)
    cpu_s = sum(sum(resource.getrusage(who)[:2]) for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    days = sum(run.t for run in soak.runs) / 86400
    print(f"{days:.2f} days of signal in {time.monotonic() - began:.0f} s, with {cpu_s:.0f} s of CPU in all")
    print(f"{groups.total()} faults: {', '.join(f'{groups[group]} {group}' for group in FAULTS)}")
    print(f"{len(soak.runs)} runs, {sum(run.n_decided for run in soak.runs)} states, ", end="")
    print(f"{sum(run.n_log_lines for run in soak.runs)} log lines; the last ran {last.t / 86400:.2f} days")
    rows = [
        ("exit", f"code {code}, {n_tracebacks} tracebacks", code == n_tracebacks == 0),
        ("states", f"{missing['uncounted']} missing uncounted; {causes}", not missing["uncounted"]),
        ("samples", f"{n_accounted} accounted for of {n_sent:.0f}", n_accounted == n_sent),
        ("lost", f"{health['samples_lost']} counted of {last.n_lost}", health["samples_lost"] == last.n_lost),
        ("models", ", ".join(set(soak.wrong)) or "each failing one was left", not soak.wrong),
        ("memory", f"{early[0]:.1f} to {late[0]:.1f} MB", late[0] - early[0] < MAX_GROWTH_MB),
        ("threads", f"{early[1]} to {late[1]}", late[1] <= early[1]),
        ("descriptors", f"{early[2]} to {late[2]}", late[2] <= early[2]),
        ("recordings", f"{recorded_mb:.1f} of {QUOTA_MB} MB", 0 < recorded_mb <= QUOTA_MB),
    ]
    for name, value, passed in rows:
        print(f"{'ok' if passed else 'FAILED':<7}{name:<13}{value}")
    return 0 if all(passed for _, _, passed in rows) else 1


if __name__ == "__main__":
    sys.exit(main())
