"""A fleet on one Mosquitto: many devices publishing in real time, then a model rolled out to real runtimes.

A simulated device is the edge's own MQTT code, with its own connection and queue, sending made-up states.
A runtime is a whole `stresswave run` process on simulated EEG.
"""

import argparse
import multiprocessing
import resource
import sys
import tempfile
import time
from contextlib import ExitStack
from multiprocessing.synchronize import Barrier
from pathlib import Path

import numpy as np

from loopback import edge, listen, mosquitto, mosquitto_config
from stresswave.client import Client, Event, Hole, State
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
    while not all(uplink.connected for uplink in uplinks.values()):
        time.sleep(0.05)
    all_connected.wait(_PATIENCE_S)
    started = time.monotonic()
    for seq in range(n_states):
        decision = Decision(_HOP_S * (seq + 1), "calm", "00000000", _QUALITY, 0.2, 0.2)
        for place, (name, uplink) in enumerate(uplinks.items()):
            time.sleep(max(0, started + _HOP_S * (seq + place / len(names)) - time.monotonic()))
            uplink.state(decision.message(device=name, run="fleet", seq=seq, time=timestamp(time.time())))
    for uplink in uplinks.values():
        uplink.drain()
        uplink.close()


def publish(url: str, folder: Path, n_devices: int, seconds: float) -> tuple[Rows, bool]:
    n_states, names = round(seconds / _HOP_S), [f"sim-{number}" for number in range(n_devices)]
    groups = [names[start : start + _PER_PROCESS] for start in range(0, n_devices, _PER_PROCESS)]
    spawn = multiprocessing.get_context("spawn")
    all_connected = spawn.Barrier(len(groups))
    delays_ms: list[float] = []
    with Client(url) as client, ExitStack() as stack:
        for group in groups:
            worker = spawn.Process(target=play_devices, args=(url, group, folder, n_states, all_connected))
            worker.start()
            stack.callback(worker.kill)
        give_up_at = time.monotonic() + seconds + _PATIENCE_S
        while len(delays_ms) < n_devices * n_states and time.monotonic() < give_up_at:
            if isinstance(state := client.get(0.5), State):
                delays_ms.append(1000 * (time.time() - state.time.timestamp()))
    lost = n_devices * n_states - len(delays_ms)
    rows: Rows = {
        "simulated devices": n_devices,
        "states sent": n_devices * n_states,
        "states lost": lost,
        "delay, median and p99 (ms)": "{:.1f}, {:.1f}".format(
            *np.percentile(delays_ms or [np.nan], [50, 99])
        ),
    }
    return rows, lost == 0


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
    args = parser.parse_args()
    _, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (min(hard, 65_536), hard))
    with tempfile.TemporaryDirectory() as name:
        config, port = mosquitto_config(folder := Path(name))
        with mosquitto(config, port):
            url = f"mqtt://127.0.0.1:{port}"
            parts = [publish(url, folder, args.devices, args.seconds), roll_out(url, folder, args.runtimes)]
    for rows, _passed in parts:
        print("".join(f"{label:<30}{value!s:>12}\n" for label, value in rows.items()))
    return 0 if all(passed for _rows, passed in parts) else 1


if __name__ == "__main__":
    sys.exit(main())
