"""The processes of soak.py: the device, a broker, and a subscriber that keeps count."""

import json
import os
import re
import shutil
import socket
import subprocess
import sys
import threading
from collections import Counter, defaultdict, deque
from collections.abc import Callable
from pathlib import Path
from typing import Any

import paho.mqtt.client as paho
import psutil
from paho.mqtt.enums import CallbackAPIVersion

DEVICE = "soak"
HANG_S = 120.0

_STATE = re.compile(rb'"run": ?"(\w+)", ?"seq": ?(\d+),.*?"t": ?([\d.]+),.*?"model": ?"?(\w+)')
_news = threading.Condition()


class Hung(Exception):
    """The device has crashed, or something took longer than HANG_S."""


def wait_until(condition: Callable[[], object], what: str) -> None:
    with _news:
        for _ in range(round(HANG_S / 0.05)):
            if _news.wait_for(condition, 0.05):
                return
    raise Hung(f"Hung for {HANG_S:g} s, waiting for {what}.")


def _tell() -> None:
    with _news:
        _news.notify_all()


class Mosquitto:
    """It keeps nothing over a kill."""

    def __init__(self, folder: Path) -> None:
        with socket.create_server(("127.0.0.1", 0)) as probe:
            self.port: int = probe.getsockname()[1]
        self.url = f"mqtt://127.0.0.1:{self.port}"
        settings = folder / "mosquitto.conf"
        lines = [f"listener {self.port} 127.0.0.1", "allow_anonymous true", "max_queued_messages 100000"]
        settings.write_text("\n".join([*lines, "set_tcp_nodelay true", "log_dest none", ""]))
        program = shutil.which("mosquitto", path=os.environ.get("PATH", "") + ":/usr/sbin")
        self._command = [program or sys.exit("This needs mosquitto."), "-c", str(settings)]
        self.start()

    def start(self) -> None:
        self.process = subprocess.Popen(self._command)
        wait_until(self._listens, "the broker")

    def kill(self) -> None:
        self.process.kill()
        self.process.wait()

    def _listens(self) -> bool:
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0


class Device:
    """One run. What it prints is the record of what it decided."""

    def __init__(self, flags: list[str]) -> None:
        self.run, self.n_decided, self.t, self.model = "", 0, 0.0, ""
        self.n_played = self.n_lost = self.n_tracebacks = self.n_log_lines = 0
        self.log: deque[str] = deque(maxlen=20)
        command = [sys.executable, str(Path(__file__).with_name("soak_device.py")), *flags]
        pipe = subprocess.PIPE
        self.process = subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=pipe)
        self.usage = psutil.Process(self.process.pid)
        self._readers = [threading.Thread(target=read, daemon=True) for read in (self._states, self._log)]
        for reader in self._readers:
            reader.start()

    def play(self, order: dict[str, Any]) -> None:
        assert self.process.stdin is not None
        self.n_played += 1
        self.n_lost += order.get("n_lost", 0)
        os.write(self.process.stdin.fileno(), json.dumps(order).encode() + b"\n")

    def end(self, number: int) -> int:
        self.process.send_signal(number)
        code = self.process.wait(HANG_S)
        for reader in self._readers:
            reader.join()
        return code

    def _states(self) -> None:
        assert self.process.stdout is not None
        rest = b""
        while piece := os.read(self.process.stdout.fileno(), 2**16):
            lines, _, rest = (rest + piece).rpartition(b"\n")
            if found := _STATE.search(lines.rpartition(b"\n")[2]):
                self.run, self.n_decided = found[1].decode(), int(found[2]) + 1
                self.model, self.t = found[4].decode(), float(found[3])

    def _log(self) -> None:
        for line in self.process.stderr or ():
            self.log.append(line.decode(errors="replace").rstrip())
            self.n_log_lines += 1
            self.n_tracebacks += b"Traceback" in line


class Listener:
    """`received` has a byte for each `seq` of each run, and `health` each run's last report."""

    def __init__(self, port: int) -> None:
        self.received: dict[str, bytearray] = defaultdict(bytearray)
        self.health: dict[str, dict[str, Any]] = {}
        self.replies: Counter[str] = Counter()
        self.subscribed = False
        self._port = port
        self.connect()

    def connect(self) -> None:
        self._client = paho.Client(CallbackAPIVersion.VERSION2)
        self._client.on_message, self._client.on_subscribe = self._take, self._subscribed
        self.subscribed = False
        self._client.connect("127.0.0.1", self._port)
        kinds = ("state", "backlog", "health", "reply")
        self._client.subscribe([(f"stresswave/{DEVICE}/{kind}", 1) for kind in kinds])
        self._client.loop_start()
        wait_until(lambda: self.subscribed, "the subscription")

    def close(self) -> None:
        self._client.disconnect()
        self._client.loop_stop()

    def send(self, kind: str, payload: bytes) -> None:
        self._client.publish(f"stresswave/{DEVICE}/{kind}", payload, qos=1)

    def _subscribed(self, *_: object) -> None:
        self.subscribed = True
        _tell()

    def _take(self, _client: paho.Client, _data: object, message: paho.MQTTMessage) -> None:
        if message.topic.endswith("health"):
            health = json.loads(message.payload)
            self.health[health["run"]] = health
        elif message.topic.endswith("reply"):
            self.replies[json.loads(message.payload)["status"]] += 1
            _tell()
        elif found := _STATE.search(message.payload):
            seen, seq = self.received[found[1].decode()], int(found[2])
            seen.extend(bytes(max(0, seq + 1 - len(seen))))
            seen[seq] = 1
