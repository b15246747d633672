"""A real dashboard that is closed for a while, or whose files are damaged or cannot be written."""

import json
import resource
from itertools import count

import pytest

from rigs.broker import Mosquitto, Subscriber
from rigs.cli import wait_for
from rigs.dashboard import dashboard, episode_message, state_message
from rigs.sittings import journal_of
from stresswave_host.history.export import csv_pieces
from stresswave_host.history.selection import Selection
from stresswave_host.history.store import History
from stresswave_host.sittings.wearers import Wearer


@pytest.fixture
def broker(tmp_path):
    with Mosquitto(tmp_path) as broker, Subscriber(broker, "none") as sender:
        numbers = count()
        broker.send = lambda kind, message: sender.publish(f"stresswave/pi-1/{kind}", json.dumps(message))
        broker.send_state = lambda: broker.send("state", state_message(seq=next(numbers)))
        yield broker


def n_stored(folder):
    return len(b"".join(csv_pieces(History(folder), Selection())).splitlines()) - 1


def is_live(server, broker):
    wait_for(lambda: server.api("status")["connected"])
    broker.send_state()
    wait_for(lambda: server.api("devices"))
    return server.api("devices/pi-1")["timeline"] and server.api("devices")[0]["state"] == "calm"


def says(server, words):
    return words in " ".join(server.api("status")["problems"])


def test_a_damaged_history_is_set_aside_and_what_is_sent_while_closed_is_stored(tmp_path, broker):
    ada = Wearer(folder := tmp_path / "host", "Ada")
    for hour in (10, 11):
        journal = journal_of(ada, "2026-03-10", [10], hour=hour)
        journal.save(ada.sitting_folder(journal.id))
    damaged = [folder / "history.sqlite", folder / "broker-session", ada.folder / "comparison.json"]
    for path in [*damaged, ada.sitting_folder(journal.id) / "sitting.json"]:
        path.write_bytes(b'{"format": 1}' * (200 if path.suffix == ".sqlite" else 1))
    with dashboard(broker, folder) as server:
        assert is_live(server, broker)
        wait_for(lambda: says(server, "The history was damaged"))
        personal = server.api("personal?wearer=Ada")
        assert (len(personal["sittings"]), len(personal["problems"])) == (1, 2)
    (kept,) = folder.glob("history.sqlite.damaged-*[0-9]")
    assert kept.read_bytes() == b'{"format": 1}' * 200

    for _ in range(30):
        broker.send_state()
    broker.send("event", episode_message(60, 10, "calm"))
    with dashboard(broker, folder) as server:
        wait_for(lambda: server.api("history/day?device=pi-1")["episodes"])
    assert n_stored(folder) == 31


def test_states_wait_in_memory_while_the_disk_takes_no_writes(tmp_path, broker):
    with dashboard(broker, tmp_path) as server:
        limits = resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE)
        resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, (0, limits[1]))
        assert is_live(server, broker)
        wait_for(lambda: says(server, "not being saved"))
        assert is_live(server, broker)
        resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, limits)
        wait_for(lambda: not server.api("status")["problems"])
        wait_for(lambda: n_stored(tmp_path) == 2)
    assert not list(tmp_path.glob("*damaged*"))
