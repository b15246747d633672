"""A real `stresswave dashboard` process, and made-up messages for it."""

import http.client
import json
import subprocess
import time
from contextlib import contextmanager
from urllib.parse import urlsplit

from rigs.cli import running
from stresswave.client.parsing import parse
from stresswave.mqtt.payloads import timestamp

JSON = {"Content-Type": "application/json"}


class Dashboard:
    def __init__(self, process):
        self.process = process
        self.url = process.stdout.readline().strip()
        assert self.url.startswith("http"), "the dashboard did not start"
        self.port = urlsplit(self.url).port

    def request(self, path, body=None, headers=None):
        """The response, with its `text`. With a `body`, it is a POST."""
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=60)
        data = json.dumps(body) if isinstance(body, dict) else body
        usual = {} if body is None else JSON
        connection.request("GET" if body is None else "POST", path, data, usual | (headers or {}))
        response = connection.getresponse()
        response.text = response.read().decode()
        connection.close()
        return response

    def api(self, path, body=None):
        response = self.request(f"/api/{path}", body)
        assert response.status == 200, response.text
        return json.loads(response.text)


@contextmanager
def dashboard(broker, data_dir, *flags):
    arguments = ["--mqtt", broker.url, "--data-dir", data_dir, "--port", 0, *flags]
    with running("dashboard", *arguments, stdout=subprocess.PIPE) as process:
        yield Dashboard(process)


def state_message(device="pi-1", seq=0, state="calm", at=None, **changes):
    p_stress = {"calm": 0.1, "uncertain": 0.5, "stress": 0.9}.get(state)
    return {
        "schema": 1,
        "device": device,
        "run": "0a1b2c3d",
        "seq": seq,
        "time": timestamp(time.time() if at is None else at),
        "t": 2.0 * (seq + 1),
        "state": state,
        "p_stress": p_stress,
        "p_window": p_stress,
        "quality": {"Fp1": "good", "Fp2": "good"},
        "model": "5d41402a",
    } | changes


def health_message(device="pi-1", **changes):
    return {
        "schema": 1,
        "device": device,
        "run": "0a1b2c3d",
        "model": "5d41402a",
        "link": "up",
        "channels": ["Fp1", "Fp2"],
        "remote_control": True,
        "shares": ["recordings"],
    } | changes


def episode_message(t, start_t, reason=None, device="pi-1", at=None, **changes):
    """The end of an episode if it has a `reason`, and otherwise its beginning."""
    return {
        "schema": 1,
        "device": device,
        "run": "0a1b2c3d",
        "time": timestamp(time.time() if at is None else at),
        "t": t,
        "event": "stress_ended" if reason else "stress_began",
        "episode": 1,
        "start_t": start_t,
        "duration_s": t - start_t,
        "p_mean": 0.9,
        "model": "5d41402a",
        **({"reason": reason} if reason else {}),
    } | changes


def event(kind, message):
    parsed = parse(message["device"], kind, json.dumps(message).encode())
    assert parsed is not None
    return parsed


def heard(states, start, device="pi-1", first_seq=0, **changes):
    """What `History.add` takes: `states` two seconds apart, from the time `start`."""
    times = [start + 2 * index for index in range(len(states))]
    return [
        (event("state", state_message(device, first_seq + index, state, at, **changes)), at)
        for index, (state, at) in enumerate(zip(states, times, strict=True))
    ]
