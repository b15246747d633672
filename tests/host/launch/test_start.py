import csv
import io
import sys
import threading
import time

import psutil
import pytest

from rigs import needs
from rigs.broker import Mosquitto, Subscriber
from rigs.cli import assert_refused, json_lines, stresswave, wait_for
from rigs.start import started
from stresswave.errors import InputError, StresswaveError
from stresswave.mqtt import saved
from stresswave.sources.scanning import Found, InReach
from stresswave_host.launch import amplifier, processes
from stresswave_host.launch.processes import Part, WatchedPart
from stresswave_host.launch.supervision import Supervisor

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


def listening(process):
    family = [psutil.Process(process.pid), *psutil.Process(process.pid).children()]
    return {each.laddr.ip for part in family for each in part.net_connections() if each.status == "LISTEN"}


def test_it_restarts_dead_parts_and_remembers_the_amplifier_and_the_history():
    needs.program("mosquitto")
    with started(*SIMULATED) as page:
        assert listening(page.process) == {"127.0.0.1"}
        assert json_lines(stresswave("watch", "--count", 1, "--json"))[0]["device"] == "desk"
        for word in ("mosquitto", "run"):
            dead = page.part(word)
            dead.kill()
            wait_for(lambda: page.part(word) not in (None, dead))  # noqa: B023
            wait_for_more(page)
        before, parts = stored(page), psutil.Process(page.process.pid).children()
        page.process.kill()
    assert psutil.wait_procs(parts, 60)[1] == [] or all(part.status() == "zombie" for part in parts)
    assert not saved.start_is_running()

    with started() as page:
        wait_for(lambda: len(stored(page)) == 3)
        assert [device["id"] for device in page.api("devices")] == ["desk"]
        assert all(set(seqs) <= set(stored(page)[run]) for run, seqs in before.items())
        page.process.terminate()
        assert page.process.wait(60) == 0
    assert_refused(stresswave("watch"), "No broker is known")


def test_without_mosquitto_a_phone_gets_a_token_and_a_code(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    with (tmp_path / "log").open("w") as log, started(*SIMULATED, "--phone", "127.0.0.1", stderr=log) as page:
        assert page.part("embedded_broker")
        assert page.request("/api/devices").status == 401
        token = {"Authorization": f"Bearer {page.url.partition('?token=')[2]}"}
        wait_for(lambda: "calibrating" in page.request("/api/devices", headers=token).text)
    assert "█▀▀▀▀▀█" in (tmp_path / "log").read_text()


def test_the_users_own_broker_gets_no_eeg_unasked(tmp_path):
    with Mosquitto(tmp_path) as broker, started(*SIMULATED, "--mqtt", broker.url) as page:
        assert page.part("mosquitto") is None
        assert str(saved.read_connection(saved.find_connection(saved.START)).broker) == broker.url
        with Subscriber(broker) as subscriber:
            subscriber.wait("stresswave/desk/state", count=3)
        assert not subscriber.payloads("stresswave/desk/traces") + subscriber.payloads(
            "stresswave/desk/bands"
        )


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
