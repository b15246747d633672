"""A real Mosquitto and real `stresswave run` processes on loopback, for the benchmarks of delivery."""

import getpass
import os
import shutil
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from stresswave.client import Client, Event


def mosquitto_config(folder: Path) -> tuple[Path, int]:
    """A configuration with no persistence, so that a kill loses all that the broker holds, and its port."""
    with socket.socket() as listener:
        listener.bind(("127.0.0.1", 0))
        port: int = listener.getsockname()[1]
    path = folder / "mosquitto.conf"
    path.write_text(
        f"user {getpass.getuser()}\nlistener {port} 127.0.0.1\nallow_anonymous true\n"
        "set_tcp_nodelay true\nmax_queued_messages 200000\n"
    )
    return path, port


@contextmanager
def mosquitto(config: Path, port: int) -> Iterator[subprocess.Popen[bytes]]:
    program = shutil.which("mosquitto", path=f"{os.environ.get('PATH', '')}:/usr/sbin")
    if program is None:
        sys.exit("This needs the system package mosquitto.")
    with _killed_on_leaving([program, "-c", str(config)], Path(os.devnull)) as process:
        give_up_at = time.monotonic() + 30
        while not _listening(port):
            if time.monotonic() > give_up_at:
                sys.exit(f"Mosquitto did not start on port {port}.")
            time.sleep(0.02)
        yield process


@contextmanager
def edge(url: str, device: str, folder: Path, *flags: str) -> Iterator[subprocess.Popen[bytes]]:
    """`run` on simulated EEG. The states that it decides are appended to DEVICE.jsonl in `folder`."""
    command = [sys.executable, "-m", "stresswave", "run", "--source", "simulated", "--json", *flags]
    command += ["--baseline-seconds", "0", "--mqtt", url, "--device-id", device, "--state-dir", str(folder)]
    with _killed_on_leaving(command, folder / f"{device}.jsonl") as process:
        yield process


def listen(client: Client, events: list[Event], until: Callable[[], bool], within_s: float) -> bool:
    """Add to `events`, and say whether `until` came true in time."""
    give_up_at = time.monotonic() + within_s
    while not until():
        if time.monotonic() > give_up_at:
            return False
        if (event := client.get(0.05)) is not None:
            events.append(event)
    return True


@contextmanager
def _killed_on_leaving(command: list[str], output: Path) -> Iterator[subprocess.Popen[bytes]]:
    with (
        output.open("ab") as file,
        subprocess.Popen(command, stdout=file, stderr=subprocess.DEVNULL) as child,
    ):
        try:
            yield child
        finally:
            child.kill()


def _listening(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0
