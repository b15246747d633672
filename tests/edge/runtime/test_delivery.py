"""States through outages and guarded brokers, from the real process. The signal is simulated."""

import json
import os
import resource
import subprocess
import sys

import pytest

from rigs import needs
from rigs.broker import Mosquitto, Subscriber
from rigs.cli import json_lines, running, stresswave, wait_for
from rigs.device import assert_valid, device
from rigs.secured_broker import SecuredMosquitto, password


def benchmark(name, *flags):
    needs.program("mosquitto")
    command = [sys.executable, needs.ROOT / "benchmarks" / name, *flags]
    result = subprocess.run(command, capture_output=True, text=True, check=False)
    assert result.returncode == 0, result.stdout + result.stderr
    return dict(line.rsplit(maxsplit=1) for line in result.stdout.splitlines() if line)


def test_killing_the_broker_and_then_the_edge_leaves_no_hole():
    table = benchmark("delivery.py", "--rounds", "3")
    assert table["holes"] == "0"
    assert int(table["as backlog"]) > 0


def test_a_small_fleet_loses_nothing_and_takes_a_model():
    table = benchmark("fleet.py", "--devices", "20", "--seconds", "2", "--runtimes", "2")
    assert (table["states lost"], table["publishing with it"]) == ("0", "2")


def test_it_starts_with_no_broker_and_sends_the_backlog_with_its_own_times(tmp_path):
    broker = Mosquitto(tmp_path)
    with device(tmp_path, broker=broker) as pi:
        pi.next_state(lambda state: state["seq"] >= 5)
        with broker, Subscriber(broker) as subscriber:
            wait_for(lambda: any("backlog" not in state for state in subscriber.states()))
            received = subscriber.states()
            pi.stop()
    assert all(state["backlog"] for state in received[:6])
    for state, decided in zip(received, pi.states(), strict=False):
        assert_valid("state", state)
        assert {name: state[name] for name in decided} == decided
    assert pi.log().count("Cannot reach the broker") == 1


def test_it_starts_and_publishes_on_a_disk_that_takes_nothing(tmp_path):
    def fill_the_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (0, 0))

    with Mosquitto(tmp_path) as broker, Subscriber(broker) as subscriber:
        flags = ["--source", "simulated", "--speed", 10, "--record", "--mqtt", broker.url]
        with running("run", *flags, stderr=subprocess.PIPE, preexec_fn=fill_the_disk) as process:
            assert subscriber.wait("stresswave/+/state", count=5)[0]["seq"] == 0
            wait_for(lambda: subscriber.json("stresswave/+/health")[-1]["recording_detail"])
            process.terminate()
            assert "wait in memory" in process.stderr.read()
            assert process.wait(60) == 0


@pytest.mark.parametrize("version", ["3.1.1", "5"])
def test_it_works_under_the_shipped_access_list_and_logs_no_password(tmp_path, version):
    with SecuredMosquitto(tmp_path) as broker:
        flags = [
            "--mqtt",
            broker.tls_url,
            "--mqtt-ca",
            broker.authority.certificate,
            "--mqtt-version",
            version,
        ]

        def login(user):
            return os.environ | {"STRESSWAVE_MQTT_PASSWORD": password(user)}

        def as_user(user, *command):
            return stresswave(*command, *flags, "--mqtt-username", user, "--json", env=login(user))

        assert stresswave("keys").returncode == 0
        own = [*flags, "--mqtt-username", "pi-1", "--home-assistant", "-v"]
        with (
            Subscriber(broker, "homeassistant/#", login=("homeassistant", password("homeassistant"))) as hub,
            device(tmp_path, *own, env=login("pi-1")) as pi,
        ):
            assert hub.wait("homeassistant/device/stresswave/pi-1/config")[0]["components"]
            deployed = as_user("operator", "deploy", "fp1", "--all")
            (state,) = json_lines(as_user("viewer", "watch", "--count", 1))
    assert json.loads(deployed.stdout)[0]["model"] == state["model"]
    assert password("pi-1") not in pi.log() + deployed.stderr
