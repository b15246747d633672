"""The whole `run` process on a real-time Cyton stream, beside BrainFlow: python benchmarks/process.py.

Each reads its own simulated Cyton at the same time. CPU is counted once both have started up.
"""

import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import psutil

from loopback import mosquitto, mosquitto_config
from stresswave.client import Client, State
from stresswave.control.keys import PrivateKey
from stresswave_host.deployment import Fleet
from stresswave_host.simulators import Simulator, simulate

CHANNELS = ("Fp1", "Fp2", "T3", "T4", "Pz")
SFREQ = 250
WARM_UP_S, MEASURED_S, LATENCY_S = 20.0, 60.0, 40.0


def brainflow_monitor(port: str) -> None:
    """BrainFlow's own way: band powers of the last 5 s into its mindfulness metric, every 2 s."""
    from brainflow import BoardIds, BoardShim, BrainFlowInputParams, BrainFlowModelParams, DataFilter, MLModel
    from brainflow.ml_model import BrainFlowClassifiers, BrainFlowMetrics

    BoardShim.disable_board_logger()
    params = BrainFlowInputParams()
    params.serial_port = port
    board = BoardShim(BoardIds.CYTON_BOARD, params)
    metric = MLModel(
        BrainFlowModelParams(BrainFlowMetrics.MINDFULNESS, BrainFlowClassifiers.DEFAULT_CLASSIFIER)
    )
    metric.prepare()
    board.prepare_session()
    board.start_stream(45_000)
    rows = BoardShim.get_eeg_channels(BoardIds.CYTON_BOARD)[: len(CHANNELS)]
    time.sleep(5)
    while True:
        powers = DataFilter.get_avg_band_powers(board.get_current_board_data(5 * SFREQ), rows, SFREQ, True)
        metric.predict(powers[0])
        time.sleep(2)


@contextmanager
def started(*arguments: str) -> Iterator[psutil.Process]:
    with subprocess.Popen(
        [sys.executable, *arguments], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    ) as child:
        try:
            yield psutil.Process(child.pid)
            if child.poll() is not None:
                sys.exit(f"{' '.join(arguments)} ended early.")
        finally:
            child.kill()


def run_command(amplifier: Simulator, url: str, folder: str) -> list[str]:
    flags = [
        "--channels",
        ",".join(CHANNELS),
        "--baseline-seconds",
        "10",
        "--mqtt",
        url,
        "--state-dir",
        folder,
    ]
    flags += ["--device-id", "bench", "--trust", folder]
    return ["-m", "stresswave", "run", "--source", amplifier.source, *flags]


def cpu_s(process: psutil.Process) -> float:
    """From the scheduler's own count, which is finer than the 10 ms ticks that `ps` shows."""
    tasks = Path(f"/proc/{process.pid}/task").glob("*/schedstat")
    return sum(int(task.read_text().split()[0]) for task in tasks) / 1e9 or float(
        sum(process.cpu_times()[:2])
    )


def compare_load(url: str, folder: str) -> None:
    with (
        simulate("cyton", channels=CHANNELS) as one,
        simulate("cyton", channels=CHANNELS) as other,
        started(*run_command(one, url, folder)) as ours,
        started(__file__, other.port) as peer,
    ):
        give_up_at = time.monotonic() + 6 * WARM_UP_S
        while min(one.t, other.t) < WARM_UP_S:
            if time.monotonic() > give_up_at:
                sys.exit("One of the two did not start reading.")
            time.sleep(0.5)
        with Fleet(url, Path(folder) / "signing.key") as fleet:
            fleet.device("bench").running()  # The first order loads the library that checks signatures.
        before = [cpu_s(process) for process in (ours, peer)]
        time.sleep(MEASURED_S)
        shares = [
            (cpu_s(process) - start) / MEASURED_S for process, start in zip((ours, peer), before, strict=True)
        ]
        for name, process, share in zip(("stresswave run", "BrainFlow"), (ours, peer), shares, strict=True):
            resident_mb = process.memory_info().rss / 1e6
            print(f"{name:<16}{share:7.2%} of a core{share / shares[0]:6.2f} ×{resident_mb:7.1f} MB resident")


def measure_latency(url: str, folder: str) -> None:
    sent_at: list[float] = []

    def stamp(packets: list[bytes]) -> bytes:
        sent_at.extend([time.monotonic()] * len(packets))
        return b"".join(packets)

    delays_ms: list[float] = []
    with simulate("cyton", channels=CHANNELS) as amplifier, Client(url) as client:
        amplifier.tamper = stamp
        with started(*run_command(amplifier, url, folder), "--hop", "0.125"):
            give_up_at = time.monotonic() + WARM_UP_S + LATENCY_S
            while time.monotonic() < give_up_at:
                if isinstance(event := client.get(0.1), State) and event.p_stress is not None:
                    delays_ms.append(1000 * (time.monotonic() - sent_at[int(np.ceil(event.t * SFREQ)) - 1]))
    median, p99 = np.percentile(delays_ms, [50, 99])
    print(f"Last sample to subscriber: median {median:.0f} ms, p99 {p99:.0f} ms, of {len(delays_ms)} windows")


def main() -> None:
    print(f"This takes about {(2 * WARM_UP_S + MEASURED_S + LATENCY_S) / 60:.0f} minutes.", file=sys.stderr)
    with tempfile.TemporaryDirectory() as folder:
        PrivateKey().save(Path(folder) / "signing.key")
        config, port = mosquitto_config(Path(folder))
        with mosquitto(config, port):
            compare_load(f"mqtt://127.0.0.1:{port}", folder)
            measure_latency(f"mqtt://127.0.0.1:{port}", folder)


if __name__ == "__main__":
    brainflow_monitor(sys.argv[1]) if len(sys.argv) > 1 else main()
