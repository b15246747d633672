"""A real Mosquitto on loopback, and a subscriber that collects what it is sent.

with Mosquitto(tmp_path) as broker, Subscriber(broker) as subscriber:
    stresswave("run", "--source", f"file:{path}", "--mqtt", broker.url, "--device-id", "pi-1")
    states = subscriber.wait("stresswave/pi-1/state", count=30)
"""

import getpass
import json
import secrets
import socket
import subprocess
import threading
from pathlib import Path

import paho.mqtt.client as paho

from rigs import needs
from rigs.cli import free_port, wait_for


class Mosquitto:
    """A broker on a port of its own. `stop()` or `kill()`, then `start()`, restarts it on the same port.

    With `persistent`, sessions and retained messages outlive `stop()`. `settings` replaces the line that
    admits anonymous clients, and `config` replaces the whole file (`{port}` is filled in).
    """

    def __init__(self, folder, *, persistent=False, settings="allow_anonymous true", config=None):
        self.program = needs.program("mosquitto")
        self.port = free_port()
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self.folder = Path(folder) / f"mosquitto-{self.port}"
        self.folder.mkdir(parents=True, exist_ok=True)
        self.log = self.folder / "log"
        self.process = None
        own = [
            f"persistence {str(persistent).lower()}",
            f"persistence_location {self.folder}/",
            "set_tcp_nodelay true",
            "max_queued_messages 100000",
            f"listener {self.port} 127.0.0.1",
            settings,
        ]
        text = "\n".join(own) if config is None else config.replace("{port}", str(self.port))
        # Started by root, Mosquitto would become a user who cannot read the test's folder.
        (self.folder / "mosquitto.conf").write_text(f"user {getpass.getuser()}\n{text}\n")

    def start(self):
        with self.log.open("a") as log:
            command = [self.program, "-c", self.folder / "mosquitto.conf"]
            self.process = subprocess.Popen(command, stdout=log, stderr=log)
        wait_for(self._listening)
        return self

    def stop(self):
        self.process.terminate()
        self.process.wait(30)

    def kill(self):
        self.process.kill()
        self.process.wait(30)

    def _listening(self):
        assert self.process.poll() is None, self.log.read_text()
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.kill()


class Subscriber:
    """A plain paho client, subscribed by the time it is constructed. It reconnects by itself.

    `broker` is a `Mosquitto` or a port. With `lasting`, the broker keeps its session while it is away.
    """

    def __init__(self, broker, topic="stresswave/#", *, lasting=False, login=None):
        self.messages = []
        self.subscribed = threading.Event()
        name = f"test-{secrets.token_hex(6)}"
        self.client = paho.Client(paho.CallbackAPIVersion.VERSION2, name, clean_session=not lasting)
        self.client.on_connect = lambda client, *_: client.subscribe(topic, qos=1)
        self.client.on_subscribe = lambda *_: self.subscribed.set()
        self.client.on_disconnect = lambda *_: self.subscribed.clear()
        self.client.on_message = lambda _client, _data, message: self.messages.append(message)
        self.client.reconnect_delay_set(0.05, 0.2)
        if login:
            self.client.username_pw_set(*login)
        self.client.connect("127.0.0.1", getattr(broker, "port", broker))
        self.client.loop_start()
        assert self.subscribed.wait(60), "the broker did not answer the subscription"

    def payloads(self, topic):
        """The bytes received so far on `topic`, which may hold wildcards."""
        return [m.payload for m in list(self.messages) if paho.topic_matches_sub(topic, m.topic)]

    def json(self, topic):
        return [json.loads(payload) for payload in self.payloads(topic) if payload]

    def states(self, device="+"):
        return self.json(f"stresswave/{device}/state")

    def wait(self, topic, count=1, timeout=60):
        """Wait for at least `count` JSON messages on `topic`, and return all of them."""
        wait_for(lambda: len(self.payloads(topic)) >= count, timeout)
        return self.json(topic)

    def wait_status(self, device, status, timeout=60):
        wait_for(lambda: self.payloads(f"stresswave/{device}/status")[-1:] == [status.encode()], timeout)

    def publish(self, topic, payload, *, retain=False):
        self.client.publish(topic, payload, qos=1, retain=retain).wait_for_publish(60)

    def close(self):
        self.client.disconnect()
        self.client.loop_stop()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close()
