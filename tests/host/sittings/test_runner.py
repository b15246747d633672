"""Sittings against Mosquitto and the real edge process, with no page."""

import json
import random
import signal
import subprocess
import time
from contextlib import closing

import pytest

from rigs.broker import Mosquitto
from rigs.cli import assert_refused, json_lines, running, stresswave, wait_for
from rigs.dashboard import dashboard, event, health_message
from rigs.device import device
from stresswave.client import Client
from stresswave.control.keys import PrivateKey, default_private_key_path
from stresswave.errors import InputError
from stresswave_host.datasets.manifest import read_manifest
from stresswave_host.deployment import Fleet
from stresswave_host.sittings import blocks as conducting
from stresswave_host.sittings.blocks import OutOfTurn
from stresswave_host.sittings.plan import Timing, task_plan
from stresswave_host.sittings.readiness import obstacle
from stresswave_host.sittings.runner import SittingRunner
from stresswave_host.sittings.wearers import Wearer


@pytest.fixture
def broker(tmp_path):
    PrivateKey().save(default_private_key_path())
    with Mosquitto(tmp_path) as broker:
        yield broker


@pytest.fixture
def edge(tmp_path, broker):
    """It records all the time, and runs at ten times real time."""
    with device(tmp_path, "--share", "recordings", "--record", broker=broker) as edge:
        edge.wait_online()
        yield edge


def is_recording(broker):
    with Fleet(broker.url) as fleet:
        return not fleet.device("pi-1").start_recording()["started"]


def test_a_silent_page_labels_nothing_after_its_last_report(tmp_path, broker, edge, monkeypatch):
    ada, plan = Wearer(tmp_path / "host", "Ada"), task_plan("mixed", Timing(), random.Random(0))
    with Fleet(broker.url) as fleet:
        runner = SittingRunner(ada, fleet.device("pi-1"), event("health", health_message()), "mixed", plan)
        edge.next_state()
        runner.shown(0, 0, start := time.monotonic())
        time.sleep(1)
        runner.still_showing(0, start + 1)
        monkeypatch.setattr(conducting, "PRESENTER_SILENCE_S", 0.5)
        wait_for(lambda: runner.phase == "ready")
        with pytest.raises(OutOfTurn):
            runner.ended(0, time.monotonic(), complete=True)
        monkeypatch.setattr(conducting, "PRESENTER_SILENCE_S", 60)
        runner.shown(0, 0, time.monotonic())
        runner.ended(0, time.monotonic(), complete=True)
        with pytest.raises(InputError, match="1 to 9"):
            runner.rate(0, {"stress": 10})
        monkeypatch.setattr(conducting, "ABANDONED_S", 0)
        runner.wait()
    (journal,) = ada.journals()
    assert journal.takes[0].end_s - journal.takes[0].start_s == pytest.approx(1, abs=0.001)
    assert (journal.outcome, [span.take for span in journal.spans]) == ("interrupted", [0])
    assert "fell silent" in journal.notes[0].text
    assert "nobody there" in journal.notes[1].text
    (name,) = journal.files
    assert name.endswith(f".sitting-{journal.id}.bdf"), "only a label keeps the quota from deleting it"
    assert is_recording(broker)


def sitting_command(tmp_path, broker, *flags):
    place = ["--device-id", "pi-1", "--mqtt", broker.url, "--data-dir", tmp_path / "host"]
    return ["sitting", "Ada", *place, "--task", "stroop", "--rest-seconds", 6, "--json", *flags]


def wait_until_shown(ada, block, seconds):
    def long_enough():
        takes = [take for journal in ada.journals() for take in journal.takes if take.block == block]
        return takes and takes[0].end_s - takes[0].start_s >= seconds

    wait_for(long_enough)


def test_the_command_keeps_what_was_recorded_when_it_is_interrupted(tmp_path, broker, edge):
    command = sitting_command(tmp_path, broker, "--block-seconds", 10)
    assert_refused(stresswave(*command, stdin=subprocess.DEVNULL), "consent")
    with running(*command, "--consent", "--no-prompts", stdout=subprocess.PIPE) as process:
        wait_until_shown(Wearer(tmp_path / "host", "Ada"), 1, 1.0)
        process.send_signal(signal.SIGTERM)
        with closing(process.stdout):
            result = json.load(process.stdout)
        assert process.wait() == 0
    assert (result["outcome"], result["blocks"]) == ("stopped", 2)
    assert [(each.subject, each.label) for each in read_manifest(result["manifest"])] == [("Ada", "calm")] * 2


def test_the_command_checks_the_running_model_and_the_device_keeps_the_score(tmp_path, broker, edge):
    flags = ["--check", "--no-prompts", "--block-seconds", 6]
    with Client(broker.url) as client:
        (check,) = json_lines(stresswave(*sitting_command(tmp_path, broker, *flags)))
        health = next(each for each in client if getattr(each, "check_status", None) == "checked")
    assert (health.wearer, health.model) == ("Ada", check["model"])
    assert health.check_score == pytest.approx(check["score"], abs=0.001)
    assert Wearer(tmp_path / "host", "Ada").journals() == []


def test_the_dashboard_rescues_a_sitting_whose_process_was_killed(tmp_path, broker):
    """Meanwhile the device goes on recording, into files that the journal does not list."""
    ada = Wearer(tmp_path / "host", "Ada")
    with device(tmp_path, "--share", "recordings", "--record-rotate-minutes", 0.2, broker=broker) as edge:
        edge.wait_online()
        with running(*sitting_command(tmp_path, broker, "--consent", "--no-prompts")) as process:
            wait_until_shown(ada, 0, 0.4)
            process.kill()
        listed = set(ada.journals()[0].files)
        wait_for(lambda: {path.name for path in tmp_path.glob("recordings/*.bdf")} - listed)
        with dashboard(broker, ada.data_dir) as server:
            wait_for(lambda: ada.journals()[0].spans is not None)
            sitting = server.api(f"sittings/{ada.journals()[0].id}")
        recorded = {path.name for path in tmp_path.glob("recordings/*.bdf")}
        assert not is_recording(broker)
    assert {path.name for path in ada.folder.rglob("*.bdf")} == recorded
    assert (sitting["outcome"], sitting["fetched"]) == ("interrupted", True)
    assert "ended before it did" in sitting["notes"][0]["text"]


@pytest.mark.parametrize(
    ("online", "changes", "words"),
    [
        (False, {}, "offline"),
        (True, {"remote_control": False}, "keys --trust"),
        (True, {"shares": ["bands"]}, "--share recordings"),
        (True, {"link": "down", "link_detail": "Plug it in."}, "Plug it in."),
    ],
)
def test_a_device_that_cannot_record_gets_the_fix(online, changes, words):
    assert words in obstacle("pi-1", online, event("health", health_message(**changes)))
