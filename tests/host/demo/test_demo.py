import re
import subprocess
from itertools import groupby

import psutil

from rigs import needs
from rigs.cli import assert_refused, json_lines, running, stresswave, wait_for
from rigs.dashboard import Dashboard
from stresswave.runtime.stopping import stop_signals


def test_it_goes_from_calibrating_to_calm_to_stress_and_leaves_nothing(tmp_path, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    result = stresswave("demo", "--speed", 30)
    assert (result.returncode, result.stderr) == (0, "")
    assert "SIMULATED" in result.stdout
    lines = re.findall(r"^ +(\d+) s  (\w+)", result.stdout, re.MULTILINE)
    assert [int(t) for t, _ in lines] == list(range(2, 92, 2))
    decided = [state for _, state in lines if state != "uncertain"]
    assert [state for state, _ in groupby(decided)] == ["calibrating", "calm", "stress"]
    assert list(tmp_path.iterdir()) == []


def test_it_plays_a_real_recording_to_its_end():
    result = stresswave("demo", needs.data("eegmat/Subject00_2.edf"), "--speed", 30, "--json")
    states = json_lines(result)
    assert [state["t"] for state in states] == list(range(2, 64, 2))
    assert states[15]["p_stress"] is not None
    assert "Subject00_2.edf" in result.stderr
    assert "SIMULATED" not in result.stderr


def test_a_missing_recording_gets_one_line(tmp_path):
    assert_refused(stresswave("demo", tmp_path / "none.edf"), "none.edf")


def test_with_the_dashboard_it_stays_up_until_it_is_stopped(tmp_path, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    with running("demo", "--dashboard", "--no-browser", stdout=subprocess.PIPE) as process:
        server = Dashboard(process)
        wait_for(lambda: [each for each in server.api("devices") if each["state"] == "calibrating"])
        wait_for(lambda: server.api("devices/demo")["simulated"])
        assert "baseline" in server.api("devices/demo/baseline", {})["message"]
        (edge,) = psutil.Process(process.pid).children()
        process.send_signal(stop_signals()[-1])  # SIGHUP, unless the tests run under nohup.
        assert process.wait(60) == 0
    assert not edge.is_running()
    assert list(tmp_path.iterdir()) == []
