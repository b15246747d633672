"""The `run` process, as a user starts it. The signal is simulated."""

import os
import pty
import resource
import signal
import socket
import subprocess
import sys
from contextlib import suppress
from functools import partial

import edfio
import pytest

from rigs.broker import Mosquitto, Subscriber
from rigs.cli import assert_refused, json_lines, running, stresswave, wait_for
from rigs.device import assert_valid, device
from rigs.eeg import decisions, noise, write_edf
from stresswave.model import load_model


@pytest.fixture
def recording(tmp_path):
    return write_edf(tmp_path / "noise.edf", noise(30), 250)


@pytest.fixture
def broker(tmp_path):
    with Mosquitto(tmp_path) as broker:
        yield broker


def replay(recording, *flags):
    return stresswave("run", "--source", f"file:{recording}", "--speed", 0, "--json", *flags)


def test_a_file_is_published_to_its_end_with_the_monitors_own_decisions(recording, broker):
    samples_uv = [signal.data for signal in edfio.read_edf(recording).signals]
    expected = decisions(load_model("five"), samples_uv, 250, baseline_s=10)
    with Subscriber(broker) as subscriber:
        result = replay(recording, "--baseline-seconds", 10, "--mqtt", broker.url, "--device-id", "pi-1")
        subscriber.wait_status("pi-1", "offline")
    states = subscriber.states()
    assert states == json_lines(result)
    assert [state["seq"] for state in states] == list(range(15))
    for state, decision in zip(states, expected, strict=True):
        assert state == decision.message(**{name: state[name] for name in ("device", "run", "seq", "time")})
        assert_valid("state", state)
    for health in (reports := subscriber.json("stresswave/pi-1/health")):
        assert_valid("health", health)
    assert (reports[-1]["samples"], reports[-1]["queue_depth"], reports[-1]["link"]) == (7500, 0, "down")
    assert {message.topic.split("/")[2] for message in subscriber.messages} == {"state", "status", "health"}


def test_bands_and_traces_leave_when_they_are_shared(tmp_path, broker):
    with Subscriber(broker) as subscriber, device(tmp_path, "--share", "bands,traces", broker=broker):
        bands, traces = (subscriber.wait(f"stresswave/pi-1/{kind}")[0] for kind in ("bands", "traces"))
    assert_valid("bands", bands)
    assert_valid("traces", traces)
    assert [len(row) for row in traces["samples_uv"]] == [512] * 5


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_stops_it_with_every_state_sent_and_the_recording_closed(tmp_path, broker, number):
    with Subscriber(broker) as subscriber, device(tmp_path, "--record", broker=broker) as pi:
        subscriber.wait("stresswave/pi-1/state", count=3)
        pi.process.send_signal(number)
        assert pi.process.wait(60) == 0
        subscriber.wait_status("pi-1", "offline")
    assert [state["seq"] for state in subscriber.states()] == [state["seq"] for state in pi.states()]
    (saved,) = (tmp_path / "recordings").iterdir()
    assert edfio.read_bdf(saved).duration >= pi.states()[-1]["t"]


def test_a_killed_device_is_offline_by_its_will(tmp_path, broker):
    with Subscriber(broker) as subscriber, device(tmp_path, broker=broker) as pi:
        subscriber.wait_status("pi-1", "online")
        pi.process.kill()
        subscriber.wait_status("pi-1", "offline")


def test_with_no_amplifier_it_says_so_everywhere_and_keeps_the_watchdog_fed(tmp_path, broker):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd, Subscriber(broker) as subscriber:
        systemd.bind(address := str(tmp_path / "notify"))
        systemd.settimeout(60)
        env = os.environ | {"NOTIFY_SOCKET": address, "WATCHDOG_USEC": "2000000"}
        with device(tmp_path, broker=broker, source=f"cyton:{tmp_path}/absent", speed=1, env=env) as pi:
            assert [systemd.recv(99) for _ in range(3)] == [b"READY=1", b"WATCHDOG=1", b"WATCHDOG=1"]
            states = subscriber.wait("stresswave/pi-1/state", count=2)
            assert "absent" in subscriber.json("stresswave/pi-1/health")[-1]["link_detail"]
            pi.stop()
    assert [(state["seq"], state["state"]) for state in states[:2]] == [(0, "no_signal"), (1, "no_signal")]
    assert_valid("state", states[0])
    assert pi.log().count("There is no port") == 1


def test_a_profile_is_taken_once_and_again_on_request(recording):
    def calibrating(*flags):
        states = json_lines(replay(recording, "--baseline-seconds", 10, "--profile", "Zoë", *flags))
        return sum(state["state"] == "calibrating" for state in states)

    assert [calibrating(), calibrating(), calibrating("--retake-baseline")] == [5, 0, 5]


def test_a_settings_file_alone_is_enough(tmp_path, recording):
    (config := tmp_path / "pi.toml").write_text('source = "file:noise.edf"\nspeed = 0\nhop = 1\njson = true')
    assert [state["t"] for state in json_lines(stresswave("run", "--config", config))] == list(range(2, 31))


JUMPING = """
import itertools, sys, time
from stresswave.cli.main import main
time.time = itertools.cycle([2e9, 0.0, 4e9, 1e9, 1e9 - 3600]).__next__
sys.exit(main())
"""


def test_a_jumping_wall_clock_changes_only_the_time_stamps(recording, broker):
    flags = ["--baseline-seconds", "10", "--device-id", "pi-1"]
    steady = json_lines(replay(recording, *flags))
    with Subscriber(broker) as subscriber:
        flags += ["--source", f"file:{recording}", "--speed", "20", "--mqtt", broker.url]
        subprocess.run([sys.executable, "-c", JUMPING, "run", *flags], check=True, capture_output=True)
        jumped = subscriber.wait("stresswave/pi-1/state", count=len(steady))
    assert len({state["time"][:4] for state in jumped}) > 2
    unstamped = {"time": None, "run": None}
    assert [state | unstamped for state in jumped] == [state | unstamped for state in steady]


def test_a_terminal_gets_the_live_view_and_its_cursor_back(recording):
    ours, theirs = pty.openpty()
    env = os.environ | {"TERM": "xterm", "COLUMNS": "100"}
    flags = ["--source", f"file:{recording}", "--speed", 0, "--baseline-seconds", 10]
    with running("run", *flags, stdout=theirs, stderr=theirs, env=env) as process:
        os.close(theirs)
        screen = b""
        with open(ours, "rb", 0) as terminal, suppress(OSError):
            while piece := terminal.read(65536):
                screen += piece
        assert process.wait(60) == 0
    assert all(word in screen for word in (b"Electrodes", b"CALIBRATING", b"at 0:30"))
    assert screen.rindex(b"\x1b[?25h") > screen.rindex(b"\x1b[?25l")


def test_a_pipe_gets_plain_lines_and_may_close():
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with running("run", "--source", "simulated", "--speed", 20, **pipes) as process:
        assert process.stdout.readline().split()[:3] == ["2.0", "s", "calibrating"]
        process.stdout.close()
        assert process.wait(60) == 0
        assert "Traceback" not in process.stderr.read()


@pytest.mark.parametrize("closed", [False, True], ids=["unread", "closed"])
def test_states_are_published_whatever_becomes_of_the_output(broker, closed):
    flags = ["--source", "simulated", "--channels", "Fp1", "--speed", 100, "--hop", 0.125, "--json", "-v"]
    flags += ["--mqtt", broker.url, "--device-id", "pi-1"]
    with (
        Subscriber(broker) as subscriber,
        running("run", *flags, stdout=subprocess.PIPE, stderr=subprocess.STDOUT) as process,
    ):
        if closed:
            process.stdout.close()
        wait_for(
            lambda: any(health["drops"]["output"] for health in subscriber.json("stresswave/pi-1/health"))
        )
        subscriber.wait("stresswave/pi-1/state", count=len(subscriber.states()) + 20)
        process.terminate()
        assert process.wait(60) == 0
    assert "output" in subscriber.json("stresswave/pi-1/health")[-1]["problems"][0]


def test_an_output_that_is_full_is_an_error_when_it_is_the_only_one():
    with (
        open("/dev/full", "w") as full,
        running("run", "--source", "simulated", "--speed", 0, stdout=full, stderr=subprocess.PIPE) as process,
    ):
        assert process.stderr.read().splitlines()[-1].startswith("error: Cannot write to standard output")
        assert process.wait(60) == 1


@pytest.mark.parametrize("full", [False, True], ids=["cannot be made", "full"])
def test_it_monitors_with_a_state_folder_that_takes_nothing_and_a_cut_key(tmp_path, broker, full):
    (key := tmp_path / "signing.pub").write_text("stresswave-public-key-1 A6EHv/PO")
    flags = ["--source", "simulated", "--speed", 10, "--baseline-seconds", 4, "--profile", "ada", "--record"]
    flags += ["--mqtt", broker.url, "--device-id", "pi-1", "--trust", key]
    flags += ["--state-dir", (tmp_path if full else key) / "state"]
    limit = partial(resource.setrlimit, resource.RLIMIT_FSIZE, (0, 0)) if full else None
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}

    def settled_health():
        reports = subscriber.json("stresswave/pi-1/health")
        return next((each for each in reports if "baseline cannot be saved" in str(each["problems"])), None)

    with Subscriber(broker) as subscriber, running("run", *flags, preexec_fn=limit, **pipes) as process:
        health = wait_for(settled_health)
        wait_for(lambda: any(state["p_stress"] is not None for state in subscriber.states()))
        process.terminate()
        assert process.wait(60) == 0
        assert "Traceback" not in process.stderr.read()
    assert_valid("health", health)
    assert not health["remote_control"]
    assert all(word in str(health["problems"]) for word in ("signing.pub is damaged", "queue"))
    assert "state" in subscriber.json("stresswave/pi-1/health")[-1]["recording_detail"]


def test_heavy_packages_stay_unloaded(recording, broker):
    result = stresswave(
        *("run", "--source", "cyton:/absent", "--no-retry", "--model", "five", "--mqtt", broker.url),
        env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"},
    )
    loaded = {line.split("|")[-1].strip() for line in result.stderr.splitlines()}
    assert "stresswave.recordings" not in loaded
    assert {"numpy", "serial", "paho"} <= loaded
    assert not loaded & {"scipy", "sklearn", "stresswave_host", "cryptography", "rich", "bleak", "edfio"}


def test_checking_a_saved_baseline_imports_nothing_needless(tmp_path):
    """Masked arrays alone are 2 MB, and `np.median` brings them in."""
    env = os.environ | {"PYTHONPROFILEIMPORTTIME": "1"}
    for _ in range(2):
        with device(tmp_path, "--profile", "ada", speed=40, baseline_s=10, env=env) as pi:
            pi.next_state(lambda state: state["p_stress"] is not None and state["t"] > 20)
    assert "Using the saved baseline" in pi.log()
    loaded = {line.split("|")[-1].strip() for line in pi.log().splitlines()}
    assert loaded & {"numpy", "numpy.ma", "statistics", "difflib"} == {"numpy"}


def test_two_processes_cannot_share_a_queue(tmp_path, broker):
    with device(tmp_path, broker=broker, speed=1):
        wait_for((tmp_path / "devices" / "pi-1" / "queue.sqlite").exists)
        flags = ["--mqtt", broker.url, "--device-id", "pi-1", "--state-dir", tmp_path]
        assert_refused(stresswave("run", "--source", "simulated", *flags), "Another", "--device-id", code=1)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--device-id", "../pi/#"], "not allowed"),
        (["--model", "five", "--channels", "Fp1,Fp2"], "no channel T3"),
        (["--channels", "O1"], "No shipped model fits"),
        (["--model", __file__], "damaged"),
        (["--profile", "../x"], "profile name"),
        (["--profile", "new", "--baseline-seconds", "0"], "needs a baseline"),
        (["--share", "everything"], "bands, traces"),
        (["--home-assistant"], "Add --mqtt"),
        (["--trust", __file__], "not a Stresswave key"),
        (["--config", "absent.toml"], "absent.toml"),
    ],
)
def test_bad_options_get_one_line(flags, words):
    assert_refused(stresswave("run", "--source", "simulated", *flags), words)
