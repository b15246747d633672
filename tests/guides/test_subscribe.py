"""docs/guides/subscribe.md as it is written, with free ports and a simulated wearer in a hurry."""

import json
import re

from rigs.cli import free_port
from rigs.dashboard import Dashboard
from rigs.guides import GUIDES, Computer, commands
from rigs.secured_broker import SetUpMosquitto

TEXT = (GUIDES / "subscribe.md").read_text()
PROGRAM = re.search(r"```python\n(.*?)```", TEXT, re.S)[1]
START, WATCH, WATCH_JSON, PYTHON, INVITE, JOIN, DEVICES = commands("subscribe.md")
INSTALLED = {"/opt/stresswave/bin/": ""}


def read_until(process, text):
    line = next((line for line in process.stdout if text in line), None)
    assert line, f"it ended without {text!r}"
    return line


def test_the_guide_is_short():
    assert len(TEXT.split()) <= 450


def test_from_nothing_to_an_episode(tmp_path):
    desk = Computer(
        tmp_path,
        adding={"stresswave start": ["--port", 0, "--mqtt-port", 0, "--speed", 30]},
        replacing=INSTALLED,
    )
    (tmp_path / "subscriber.py").write_text(PROGRAM)
    assert "No broker is known" in desk.run(PYTHON, code=1).stderr
    with desk.running(START) as start:
        Dashboard(start)
        assert len(desk.run(WATCH).stdout.splitlines()) >= 5
        assert "state" in json.loads(desk.run(WATCH_JSON).stdout)
        with desk.running(PYTHON) as program, desk.running("stresswave watch --episodes") as watch:
            for text in (" calm ", "Stress began", "Stress ended after"):
                read_until(program, text)
            assert re.search(r"Episode \d+ (began|ended)", watch.stdout.readline())


def test_from_another_computer(tmp_path):
    folder, port = tmp_path / "mosquitto", free_port()
    desk = Computer(tmp_path / "desk", adding={"stresswave broker": ["--dir", folder]})
    other = Computer(tmp_path / "other", replacing=INSTALLED)
    desk.run(f"stresswave broker setup --listen 127.0.0.1 --port {port}")
    desk.run(INVITE)
    desk.run("stresswave broker invite device pi-1")
    (desk.home / "viewer.join").rename(other.home / "viewer.join")
    (other.home / "subscriber.py").write_text(PROGRAM)
    with SetUpMosquitto(folder, port):
        desk.run("stresswave join pi-1.join")
        other.run(JOIN)
        with desk.running("stresswave run --source simulated"), other.running(PYTHON) as program:
            read_until(program, "pi-1 calibrating")
            assert "pi-1" in other.run(DEVICES).stdout
