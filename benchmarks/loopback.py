"""Real brokers and real `stresswave run` processes on loopback, for the benchmarks of delivery."""

import getpass
import os
import shutil
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from stresswave.client import BrokerLink, Client, Event


def mosquitto_config(folder: Path) -> tuple[Path, int]:
    """A configuration with no persistence, so that a kill loses all that the broker holds, and its port."""
    (port,) = _free_ports(1)
    path = folder / "mosquitto.conf"
    path.write_text(
        f"user {getpass.getuser()}\nlistener {port} 127.0.0.1\nallow_anonymous true\n"
        "set_tcp_nodelay true\nmax_queued_messages 200000\n"
    )
    return path, port


@contextmanager
def mosquitto(config: Path, port: int) -> Iterator[subprocess.Popen[bytes]]:
    with _serving(["mosquitto", "-c", str(config)], port) as process:
        yield process


@contextmanager
def nats_cluster(folder: Path) -> Iterator[dict[str, subprocess.Popen[bytes]]]:
    """Three nodes that speak MQTT 3.1.1 and replicate its messages and sessions, by their addresses."""
    ports = _free_ports(9)
    routes = ", ".join(f"nats://127.0.0.1:{port}" for port in ports[3:6])
    with ExitStack() as stack:
        nodes = {}
        for number in range(3):
            own, route, mqtt = ports[number::3]
            config = folder / f"node-{number}.conf"
            config.write_text(
                f"server_name: node-{number}\nlisten: 127.0.0.1:{own}\n"
                f'log_file: "{folder}/node-{number}.log"\n'
                f'jetstream {{ store_dir: "{folder}/node-{number}" }}\n'
                f"cluster {{ name: fleet, listen: 127.0.0.1:{route}, routes: [{routes}] }}\n"
                f"mqtt {{ listen: 127.0.0.1:{mqtt} }}\n"
            )
            node = stack.enter_context(_serving(["nats-server", "-c", str(config)], mqtt))
            nodes[f"mqtt://127.0.0.1:{mqtt}"] = node
        for url in nodes:
            # A node prepares for MQTT at its first client, which can take a minute once another is down.
            with Client(url, wait_for_broker=True) as client:
                while (link := client.get(60)) != BrokerLink(True):
                    if link is None:
                        sys.exit(f"The node at {url} takes no client.")
        yield nodes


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
def _serving(command: list[str], port: int) -> Iterator[subprocess.Popen[bytes]]:
    program = shutil.which(command[0], path=f"{os.environ.get('PATH', '')}:/usr/sbin")
    if program is None:
        sys.exit(f"This needs the system package {command[0]}.")
    with _killed_on_leaving([program, *command[1:]], Path(os.devnull)) as process:
        give_up_at = time.monotonic() + 30
        while not _listening(port):
            if time.monotonic() > give_up_at:
                sys.exit(f"{command[0]} did not start on port {port}.")
            time.sleep(0.02)
        yield process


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


def _free_ports(count: int) -> list[int]:
    with ExitStack() as stack:
        listeners = [stack.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(count)]
        return [listener.getsockname()[1] for listener in listeners]


def _listening(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0
