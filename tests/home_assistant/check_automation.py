"""The manual's automation in a real Home Assistant, driven by a real `run` on simulated EEG.

`make home-assistant` runs it. HOME_ASSISTANT_PYTHON names a Python that has Home Assistant installed.
"""

import json
import os
import re
import subprocess
from pathlib import Path

import pytest

from rigs import needs
from rigs.broker import Mosquitto, Subscriber
from rigs.cli import wait_for
from rigs.device import device

STRESSED = "binary_sensor.stresswave_pi_1_stressed"


@pytest.fixture
def broker(tmp_path):
    with Mosquitto(tmp_path) as running:
        yield running


@pytest.fixture
def shown(broker, tmp_path):
    """A function that gives the values that an entity has had."""
    example = re.search(r"```yaml\n(.*?)```", (needs.ROOT / "docs" / "mqtt.md").read_text(), re.S)[1]
    (folder := tmp_path / "home-assistant").mkdir()
    (folder / "automation.yaml").write_text(example)
    (folder / "configuration.yaml").touch()
    output, log = folder / "changes", folder / "log"
    command = [
        os.environ["HOME_ASSISTANT_PYTHON"],
        Path(__file__).with_name("core.py"),
        folder,
        str(broker.port),
    ]

    def values(name):
        assert process.poll() is None, log.read_text()
        changes = [json.loads(line) for line in output.read_text().splitlines(True) if line.endswith("\n")]
        return [change["value"] for change in changes if change["name"] == name]

    with output.open("w") as stdout, log.open("w") as stderr:
        process = subprocess.Popen(command, stdout=stdout, stderr=stderr)
    try:
        print("Home Assistant", *wait_for(lambda: values("started"), 300))
        yield values
    finally:
        process.kill()
        process.wait()
    assert not re.search(
        r"(WARNING|ERROR):homeassistant\.(components\.mqtt|helpers\.template)", log.read_text()
    )


def test_the_automation_fires_once_for_each_episode_and_never_for_backlog(broker, shown, tmp_path):
    with Subscriber(broker) as subscriber:
        with device(tmp_path, "--home-assistant", broker=broker, baseline_s=60, speed=6):
            events = subscriber.wait("stresswave/pi-1/event", 4, timeout=200)
        assert [event["event"] for event in events] == ["stress_began", "stress_ended"] * 2
        wait_for(lambda: shown(STRESSED)[-1] == "unavailable" and len(shown(STRESSED)) > 5)
        assert shown(STRESSED)[shown(STRESSED).index("off") :] == [
            "off",
            "on",
            "off",
            "on",
            "off",
            "unavailable",
        ]
        assert len(shown("notification")) == 2
        countdown = [
            int(value) for value in shown("sensor.stresswave_pi_1_baseline_left") if value.isdecimal()
        ]
        countdown = countdown[countdown.index(max(countdown)) :]
        assert countdown == sorted(countdown, reverse=True)
        assert len(countdown) >= 3
        assert countdown[-1] == 0

        in_episode = next(state for state in subscriber.states() if "episode" in state)
        calm = next(
            state for state in subscriber.states() if state["state"] == "calm" and "episode" not in state
        )
        n_shown = len(shown("sensor.stresswave_pi_1_state"))
        subscriber.publish("stresswave/pi-1/status", "online")
        for state in (calm, in_episode | {"backlog": True, "age_s": 60}, calm):
            subscriber.publish("stresswave/pi-1/state", json.dumps(state))
        wait_for(lambda: shown("sensor.stresswave_pi_1_state")[n_shown:][-3:] == ["calm", "unknown", "calm"])
        assert (shown(STRESSED).count("on"), len(shown("notification"))) == (2, 2)
        print("Stressed:", *shown(STRESSED), "\nBaseline left:", *countdown)
