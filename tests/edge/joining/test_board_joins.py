import json
import re

import pytest

from rigs import needs
from rigs.cli import wait_for
from rigs.firmware import Board, shipped, sitting
from rigs.secured_broker import SetUpMosquitto
from stresswave.client import Client, State
from stresswave.errors import InputError
from stresswave.mqtt import saved
from stresswave_host.firmware.settings import settings_files


def documented_settings(path, **changes):
    section = (needs.ROOT / "docs/firmware.md").read_text().partition("## Standalone mode")[2]
    settings = json.loads(re.search(r"```json\n(.*?)```", section, re.S)[1])
    path.write_text(json.dumps(settings | {"wifi_password": "open sesame"} | changes))
    return path


def test_the_manuals_settings_reach_the_broker_that_is_set_up(tmp_path):
    with SetUpMosquitto(tmp_path / "broker") as broker:
        joining_file = broker.invite("device", "desk")
        files = settings_files(documented_settings(tmp_path / "board.json"), None, shipped(), joining_file)
        settings, counts = json.loads(files["settings.json"]), sitting("00", 36)[:, :15_000]
        with (
            Client(saved.read_connection(saved.connection_path(saved.OPERATOR)).broker) as client,
            Board(tmp_path, counts, settings=settings, heap="160k", speed=10) as board,
        ):
            (board.folder / "ca.der").write_bytes(files["ca.der"])
            board.start(console=True)
            state = wait_for(lambda: isinstance(event := client.get(0.2), State) and event)
    assert (state.device, state.state) == ("desk", "calibrating")


@pytest.mark.parametrize(
    ("role", "changes", "words"),
    [
        ("viewer", {}, "not a device's"),
        ("device", {"name": "x"}, "name must be"),
        ("device", {"mqtt_host": "x"}, "certificate"),
    ],
)
def test_settings_that_the_broker_would_refuse_are_not_installed(tmp_path, role, changes, words):
    joining_file = SetUpMosquitto(tmp_path / "broker").invite(role, "desk")
    with pytest.raises(InputError, match=words):
        settings_files(documented_settings(tmp_path / "board.json", **changes), None, shipped(), joining_file)
