"""A fleet on one Mosquitto: many devices publishing in real time, then a model rolled out to real runtimes.

With --cluster the broker is three nodes of NATS, and the node that everybody uses is killed on the way.

A simulated device is the edge's own MQTT code, with its own connection and queue, sending made-up states.
A runtime is a whole `stresswave run` process on simulated EEG.
"""

import argparse
import multiprocessing
import resource
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import ExitStack
from multiprocessing.synchronize import Barrier
from pathlib import Path

import numpy as np

from loopback import edge, listen, mosquitto, mosquitto_config, nats_cluster
from stresswave.client import BrokerLink, Client, Event, Hole, State
from stresswave.control.keys import PrivateKey
from stresswave.decision import Decision
from stresswave.model import load_model
from stresswave.mqtt.broker import Broker
from stresswave.mqtt.payloads import timestamp
from stresswave.mqtt.uplink import Uplink
from stresswave_host.deployment import Fleet

_HOP_S = 2.0
_PER_PROCESS = 100
_PATIENCE_S = 120.0
_QUALITY = dict.fromkeys(("Fp1", "Fp2", "T3", "T4", "Pz"), "good")

Rows = dict[str, object]


def play_devices(url: str, names: list[str], folder: Path, n_states: int, all_connected: Barrier) -> None:
    uplinks = {name: Uplink(Broker(url), name, folder / f"{name}.sqlite") for name in names}
    for uplink in uplinks.values():
        uplink.start({})
        while not uplink.connected:
            time.sleep(0.01)
    all_connected.wait(_PATIENCE_S)
    started = time.monotonic()
    for seq in range(n_states):
        decision = Decision(_HOP_S * (seq + 1), "calm", "00000000", _QUALITY, 0.2, 0.2)
        for place, (name, uplink) in enumerate(uplinks.items()):
            time.sleep(max(0, started + _HOP_S * (seq + place / len(names)) - time.monotonic()))
            uplink.state(decision.message(device=name, run="fleet", seq=seq, time=timestamp(time.time())))
    time.sleep(10 * _PATIENCE_S)  # Like real devices, these stay on until the process is killed.


def publish(
    url: str, folder: Path, n_devices: int, seconds: float, kill_node: Callable[[], None] | None = None
) -> tuple[Rows, bool]:
    """`kill_node` is called once a third of the states have arrived."""
    n_states, names = round(seconds / _HOP_S), [f"sim-{number}" for number in range(n_devices)]
    groups = [names[start : start + _PER_PROCESS] for start in range(0, n_devices, _PER_PROCESS)]
    spawn = multiprocessing.get_context("spawn")
    all_connected = spawn.Barrier(len(groups) + 1)
    delays_ms: list[float] = []
    n_backlog, killed_at, back_after_s = 0, None, dict[str, float]()
    with Client(url, session="fleet", wait_for_broker=True) as client, ExitStack() as stack:
        if not listen(client, heard := list[Event](), lambda: BrokerLink(True) in heard, _PATIENCE_S):
            sys.exit(f"The broker never took the subscriber: {heard[-1:]}")
        for group in groups:
            worker = spawn.Process(target=play_devices, args=(url, group, folder, n_states, all_connected))
            worker.start()
            stack.callback(worker.kill)
        all_connected.wait(_PATIENCE_S)
        give_up_at = time.monotonic() + _PATIENCE_S
        while len(delays_ms) < n_devices * n_states and time.monotonic() < give_up_at:
            if not isinstance(state := client.get(0.5), State):
                continue
            delays_ms.append(1000 * (time.time() - state.time.timestamp()))
            n_backlog += state.backlog
            give_up_at = time.monotonic() + _PATIENCE_S
            if killed_at and state.time.timestamp() > killed_at:
                back_after_s.setdefault(state.device, time.time() - killed_at)
            if kill_node and len(delays_ms) == n_devices * n_states // 3:
                kill_node()
                killed_at = time.time()
    lost = n_devices * n_states - len(delays_ms)
    rows: Rows = {
        "simulated devices": n_devices,
        "states sent": n_devices * n_states,
        "states lost": lost,
        "states that came as backlog": n_backlog,
        "delay, median and p99 (ms)": _percentiles(delays_ms, 50, 99),
    }
    if kill_node:
        rows["heard again, median and last (s)"] = _percentiles(list(back_after_s.values()), 50, 100)
    return rows, lost == 0


def _percentiles(values: list[float], *percents: int) -> str:
    return ", ".join(f"{value:.1f}" for value in np.percentile(values or [np.nan], percents))


def roll_out(url: str, folder: Path, n_runtimes: int) -> tuple[Rows, bool]:
    names, model = [f"pi-{number}" for number in range(n_runtimes)], load_model("five")
    PrivateKey().save(key := folder / "signing.key")
    events: list[Event] = []

    def devices_on(model_id: str | None) -> int:
        return len({e.device for e in events if isinstance(e, State) and model_id in (None, e.model)})

    with Client(url, names) as client, Fleet(url, key) as fleet, ExitStack() as stack:
        for name in names:
            stack.enter_context(edge(url, name, folder, "--model", "fp1", "--trust", str(folder)))
        listen(client, events, lambda: devices_on(None) == n_runtimes, _PATIENCE_S)
        started = time.monotonic()
        verdicts = fleet.deploy(model.data, names, timeout_s=_PATIENCE_S)
        took_s = time.monotonic() - started
        listen(client, events, lambda: devices_on(model.id) == n_runtimes, _PATIENCE_S)
    confirmed = sum(verdict.status == "deployed" for verdict in verdicts)
    holes = sum(isinstance(event, Hole) for event in events)
    skipped = sum(isinstance(e, State) and e.t != _HOP_S * (e.seq + 1) for e in events)
    rows: Rows = {
        "real runtimes": n_runtimes,
        "confirmed the new model": confirmed,
        "publishing with it": devices_on(model.id),
        "windows lost": holes + skipped,
        "time to the last verdict (s)": f"{took_s:.1f}",
    }
    return rows, confirmed == devices_on(model.id) == n_runtimes and not holes + skipped


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--devices", type=int, default=500)
    parser.add_argument("--seconds", type=float, default=60.0)
    parser.add_argument("--runtimes", type=int, default=20)
    parser.add_argument("--cluster", action="store_true")
    args = parser.parse_args()
    _, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (min(hard, 65_536), hard))
    with tempfile.TemporaryDirectory() as name, ExitStack() as stack:
        folder = Path(name)
        if args.cluster:
            nodes = stack.enter_context(nats_cluster(folder))
            parts = [
                publish(",".join(nodes), folder, args.devices, args.seconds, next(iter(nodes.values())).kill)
            ]
        else:
            config, port = mosquitto_config(folder)
            stack.enter_context(mosquitto(config, port))
            url = f"mqtt://127.0.0.1:{port}"
            parts = [publish(url, folder, args.devices, args.seconds), roll_out(url, folder, args.runtimes)]
    for rows, _passed in parts:
        print("".join(f"{label:<34}{value!s:>16}\n" for label, value in rows.items()))
    return 0 if all(passed for _rows, passed in parts) else 1


if __name__ == "__main__":
    sys.exit(main())
