import argparse
import csv
import io
import sys
import threading
import time
from http.client import HTTPException

import psutil
import pytest

from rigs import needs
from rigs.broker import Mosquitto, Subscriber
from rigs.cli import wait_for
from rigs.start import started
from stresswave.diagnosis.examination import examine
from stresswave.errors import InputError, StresswaveError
from stresswave.mqtt import saved
from stresswave.runtime.options import with_settings
from stresswave.service.start_flags import remembered_path
from stresswave.sources.scanning import Found, InReach
from stresswave_host.deployment import Fleet
from stresswave_host.launch import amplifier, processes
from stresswave_host.launch.processes import Part, WatchedPart
from stresswave_host.launch.supervision import Supervisor
from stresswave_host.simulators import simulate

SIMULATED = ("--source", "simulated", "--speed", 4, "--device-id", "desk")


def stored(page):
    """The `seq` of each stored state, by run."""
    runs = {}
    for row in csv.DictReader(io.StringIO(page.request("/api/history.csv").text)):
        runs.setdefault(row["run"], []).append(int(row["seq"]))
    return runs


def wait_for_more(page, count=3):
    before = sum(map(len, stored(page).values()))
    wait_for(lambda: time.sleep(0.3) or sum(map(len, stored(page).values())) >= before + count)


def answers(page):
    try:
        return page.request("/").status == 200
    except (OSError, HTTPException):
        return False


def listening(process):
    family = [psutil.Process(process.pid), *psutil.Process(process.pid).children()]
    return {each.laddr.ip for part in family for each in part.net_connections() if each.status == "LISTEN"}


def diagnosis():
    findings = examine(with_settings(argparse.Namespace(config=None, mqtt=None)))
    return {each.check: each.outcome for each in findings if each.check in ("amplifier", "model")}


def assert_eeg_needs_the_login():
    own = saved.read_connection(saved.find_connection(saved.START)).broker
    with (
        Subscriber(own.port) as stranger,
        Subscriber(own.port, "stresswave/+/health") as narrow,
        Subscriber(own.port, login=(own.user, own.password)) as owner,
        Fleet(f"mqtt://localhost:{own.port}") as fleet,
    ):
        owner.wait("stresswave/desk/traces")
        narrow.wait("stresswave/desk/health")
        fleet.device("desk").retake_baseline()
        owner.wait("stresswave/desk/reply")
        stranger.wait("stresswave/desk/state", len(stranger.states()) + 2)
    assert {message.topic for message in narrow.messages} == {"stresswave/desk/health"}
    assert {message.topic.split("/")[2] for message in stranger.messages} <= {
        *("state", "status", "health", "event", "command")
    }
    assert saved.broker_at(f"mqtt://127.0.0.1:{own.port + 1}").password is None


def test_it_restarts_dead_parts_loses_no_state_and_leaves_nothing_behind():
    needs.program("mosquitto")
    with started(*SIMULATED) as page:
        assert listening(page.process) == {"127.0.0.1"}
        assert_eeg_needs_the_login()
        wait_for_more(page)
        for word in ("mosquitto", "run"):
            dead = page.part(word)
            dead.kill()
            wait_for(lambda: page.part(word) not in (None, dead))  # noqa: B023
            wait_for_more(page)
        (first_run, _) = stored(page).values()
        assert sorted(first_run) == list(range(len(first_run)))
        page.process.kill()
    # Each part holds the lock for as long as it lives.
    wait_for(lambda: not saved.start_is_running())
    assert saved.find_connection(saved.START) is None


def test_with_the_embedded_broker_a_dead_part_loses_no_state(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    with started(*SIMULATED, "--heart", "ecg") as page:
        assert page.part("embedded_broker")
        assert_eeg_needs_the_login()
        wait_for_more(page)
        page.part("dashboard").terminate()
        wait_for(lambda: not answers(page))
        wait_for(lambda: answers(page))
        wait_for_more(page)
        # The dashboard is the slower to return to a new broker, which has forgotten its subscription.
        (dashboard := page.part("dashboard")).suspend()
        (dead := page.part("embedded_broker")).kill()
        wait_for(lambda: page.part("embedded_broker") not in (None, dead))
        time.sleep(4)
        dashboard.resume()
        wait_for_more(page)
        assert 'heart = "ecg"' in remembered_path().read_text()
        (seqs,) = stored(page).values()
    assert sorted(seqs) == list(range(len(seqs)))


def test_with_the_users_own_broker_and_no_fitting_model_it_starts_and_shares_no_live_eeg(tmp_path):
    with (
        Mosquitto(tmp_path) as broker,
        Subscriber(broker) as subscriber,
        simulate("cyton", speed=5) as cyton,
        started("--source", cyton.source, "--channels", "O1,O2", "--mqtt", broker.url) as page,
    ):
        assert page.part("mosquitto") is None
        assert str(saved.read_connection(saved.find_connection(saved.START)).broker) == broker.url
        wait_for(lambda: sum("model" in state.get("detail", "") for state in subscriber.states()) > 2)
        wait_for(lambda: diagnosis() == {"amplifier": "ok", "model": "warning"})
    assert not subscriber.payloads("stresswave/+/traces") + subscriber.payloads("stresswave/+/bands")


def test_doctor_finds_that_start_has_no_amplifier(tmp_path):
    with started("--source", f"cyton:{tmp_path / 'unplugged'}"):
        assert diagnosis()["amplifier"] == "failed"


def in_reach(*sources):
    found = [Found(source, "serial", "seen", likely="thinkgear" not in source) for source in sources]
    return InReach(tuple(found), (), "Bluetooth is blocked.")


def test_one_amplifier_is_taken_and_several_are_asked_about(monkeypatch):
    assert amplifier.choose(in_reach("muse:A", "thinkgear:/dev/x")) == "muse:A"
    with pytest.raises(InputError, match="muse:A, muse:B"):
        amplifier.choose(in_reach("muse:A", "muse:B"))
    with pytest.raises(StresswaveError, match=r"No amplifier.*blocked"):
        amplifier.choose(in_reach("thinkgear:/dev/x"))
    monkeypatch.setattr(sys, "stdin", terminal := io.StringIO("3\nmuse\n2\n"))
    terminal.isatty = lambda: True
    assert amplifier.choose(in_reach("muse:A", "muse:B")) == "muse:B"


def test_electrodes_are_remembered_with_their_amplifier_only():
    amplifier.remember({"source": "cyton:/dev/a", "channels": ("Fp1", "Fp2"), "device_id": "desk"})
    assert amplifier.with_amplifier({}, look_again=False)["channels"] == ("Fp1", "Fp2")
    assert amplifier.with_amplifier({"source": "muse"}, look_again=False) == {
        "source": "muse",
        "device_id": "desk",
    }


def test_a_part_that_cannot_start_gives_its_own_error():
    code = "import sys; print('error: Wrong flag.', file=sys.stderr); sys.exit(2)"
    with Supervisor(threading.Event()) as supervisor, pytest.raises(InputError, match="Wrong flag"):
        supervisor.add(Part("monitor", [sys.executable, "-c", code]), lambda: False)


@pytest.mark.skipif(sys.platform != "linux", reason="the watchdog's socket is Linux's")
def test_a_part_that_hangs_is_killed(monkeypatch):
    monkeypatch.setattr(processes, "_HANG_S", 0.2)
    code = (
        "import os, socket, time; address = chr(0) + os.environ['NOTIFY_SOCKET'][1:];"
        "socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM).sendto(b'READY=1', address); time.sleep(600)"
    )
    with WatchedPart("monitor", [sys.executable, "-c", code]) as part:
        assert wait_for(part.exit_code) == -9
