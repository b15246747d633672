"""`scan`, `check` and `doctor`."""

import json
import os
import re
from datetime import UTC, datetime

import numpy as np
import pytest
from serial.tools.list_ports_common import ListPortInfo

from rigs import eeg
from rigs.bluez import Peripheral, bluez
from rigs.broker import Mosquitto
from rigs.cli import free_port
from rigs.headsets import FakeGanglion, FakeMuse, FakeStrap
from stresswave.cli.main import main
from stresswave.diagnosis.serial_checks import check_port
from stresswave.diagnosis.system_checks import check_bluetooth, check_clock, check_state_dir
from stresswave_host.simulators import simulate

FIVE = ",".join(eeg.FIVE)


@pytest.fixture
def command(capsys, monkeypatch, tmp_path):
    monkeypatch.setenv("DBUS_SYSTEM_BUS_ADDRESS", f"unix:path={tmp_path}/no-bus")
    monkeypatch.setattr("serial.tools.list_ports.comports", list)

    def run(*args):
        code = main(list(map(str, args)))
        output = capsys.readouterr()
        return code, json.loads(output.out) if "--json" in args else output.out, output.err

    return run


def port(device, vid=None, pid=None):
    info = ListPortInfo(device)
    info.vid, info.pid = vid, pid
    return info


def test_scan_gives_a_source_to_paste_for_each_amplifier(command, monkeypatch):
    ports = [port("/dev/ttyS0"), port("/dev/ttyUSB7", 0x1A86, 0x7523), port("/dev/rfcomm0")]
    ports += [port("/dev/ttyUSB8", 0x0403, 0x6015), port("/dev/ttyACM7", 0x2E8A, 5)]
    monkeypatch.setattr("serial.tools.list_ports.comports", lambda: ports)
    with bluez(monkeypatch) as daemon:
        daemon.add(FakeMuse("Muse-1; rm\x1b[2J"))
        twins = [daemon.add(FakeGanglion("3", [], name="Simblee")) for _ in range(2)]
        daemon.add(Peripheral("Kettle", "0000180a-0000-1000-8000-00805f9b34fb", {}))
        daemon.add(FakeStrap([], lambda: 0))
        code, text, _ = command("scan", "--seconds", 0.5)
    assert code == 0
    assert [line.partition("  #")[0].strip().removeprefix("--source ") for line in text.splitlines()][:3] == [
        "thinkgear:/dev/rfcomm0",
        "board:/dev/ttyACM7",
        "cyton:/dev/ttyUSB8",
    ]
    assert all(
        each in text for each in ["'muse:Muse-1; rm?[2J'", *(f"ganglion:{twin.address}" for twin in twins)]
    )
    assert "Kettle" not in text
    assert "ttyS0" not in text
    assert "ttyUSB7" in text.splitlines()[-2]
    assert text.splitlines()[-1].startswith("--heart 'strap:Polar H10 1A2B3C4D'")


def test_scan_without_bluetooth_still_answers(command):
    code, report, _ = command("scan", "--json")
    assert (code, report["found"]) == (0, [])
    assert "not running" in report["bluetooth_problem"]


def test_check_names_each_bad_electrode(command):
    samples_uv = eeg.noise(60)
    samples_uv[1] += 300 * np.sin(2 * np.pi * 50 * np.arange(15_000) / 250)
    samples_uv[2], samples_uv[3] = 200_000, 0
    with simulate("cyton", samples_uv=samples_uv, speed=20) as simulator:
        code, report, error = command("check", "--source", simulator.source, "--channels", FIVE, "--json")
    electrodes = report["electrodes"]
    assert [each["quality"] for each in electrodes] == ["good", "mains", "railed", "flat", "good"]
    assert electrodes[1]["mains_uv"] == pytest.approx(300, rel=0.05)
    assert electrodes[0]["impedance_ohms"] == pytest.approx(5000, abs=800)
    assert electrodes[2]["impedance_ohms"] is None
    assert (code, report["ok"]) == (1, False)
    assert "Fp2 (mains), T3 (railed), T4 (flat)" in error
    assert error.strip().endswith("--channels Fp1,Fp2,unused3,unused4,Pz")


def test_hum_on_every_electrode_is_only_a_hint(command):
    samples_uv = eeg.noise(12) + 2000 * np.sin(2 * np.pi * 50 * np.arange(3000) / 250)
    with simulate("cyton", samples_uv=samples_uv, speed=0) as simulator:
        code, text, _ = command("check", "--source", simulator.source, "--channels", FIVE, "--no-impedance")
    assert code == 0
    assert "Strong mains hum" in text


def test_check_shows_the_heart_sensor(command):
    code, text, _ = command("check", "--source", "simulated", "--speed", 0, "--heart", "ecg")
    assert code == 0
    assert re.search(r"pulse 6\d bpm.*Heart \(ecg\) +good", text, re.DOTALL)
    with simulate("cyton", samples_uv=eeg.noise(12), speed=0) as simulator:
        flags = ["--channels", "Fp1,ECG", "--heart", "ecg", "--no-impedance", "--json"]
        code, report, error = command("check", "--source", simulator.source, *flags)
    assert (code, report["ok"], report["heart"]["quality"]) == (1, False, "noisy")
    assert [each["name"] for each in report["electrodes"]] == ["Fp1"]
    assert "Reseat its electrode" in error


@pytest.mark.parametrize("name", ["check", "record"])
def test_check_and_record_try_again_and_in_the_end_say_why_not(command, monkeypatch, tmp_path, name):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("stresswave.sources.arguments.GIVE_UP_S", 0.1)
    monkeypatch.setattr("stresswave.cli.record._read_markers", lambda _: None)
    with bluez(monkeypatch) as daemon:
        daemon.add(FakeMuse(speed=8))
        for flags, n_refusals, expected in ((["--no-retry"], 1, 1), ([], 3, 1), ([], 2, 0)):
            daemon.errors["Connect"] = ["InProgress"] * n_refusals
            code, _, error = command(name, "--source", "muse", "--seconds", 2, *flags)
            assert code == expected
            assert not code or "BlueZ is busy" in error.splitlines()[-1]


def test_check_shows_a_headbands_electrodes_and_battery(command, monkeypatch):
    with bluez(monkeypatch) as daemon:
        daemon.add(FakeMuse(speed=8))
        code, text, _ = command("check", "--source", "muse", "--seconds", 4)
    assert (code, text.count("good")) == (0, 4)
    assert "battery 73 %" in text


def outcomes(report):
    return {finding["check"]: finding["outcome"] for finding in report["findings"]}


def test_doctor_passes_a_working_set_up(command, tmp_path):
    with simulate("cyton", speed=20) as simulator, Mosquitto(tmp_path) as broker:
        (tmp_path / "run.toml").write_text(f'source = "{simulator.source}"\nmqtt = "{broker.url}"')
        code, report, _ = command("doctor", "--config", tmp_path / "run.toml", "--json")
    assert code == 0
    assert {outcomes(report)[check] for check in ("port", "amplifier", "model", "broker")} == {"ok"}


def test_doctor_reports_every_fault_at_once_and_leaves_a_busy_port_alone(command):
    with simulate("cyton") as simulator, open(simulator.port, "rb", buffering=0):
        simulator.firmware.receive(b"b")
        flags = [
            "--source",
            simulator.source,
            "--channels",
            "O1,O2",
            "--mqtt",
            f"mqtt://127.0.0.1:{free_port()}",
        ]
        code, text, error = command("doctor", *flags)
        assert simulator.firmware.streaming
    assert code == 1
    assert "port, model, broker" in error
    assert all(
        words in text for words in (f"(process {os.getpid()})", "No shipped model fits", "Cannot reach")
    )


def test_missing_bluetooth_fails_only_a_source_that_needs_it(command):
    assert outcomes(command("doctor", "--json")[1])["bluetooth"] == "warning"
    assert outcomes(command("doctor", "--source", "muse", "--json")[1])["bluetooth"] == "failed"


def write(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"{text}\n")


def test_latency_and_permissions(tmp_path, monkeypatch):
    with simulate("cyton") as simulator:
        timer = tmp_path / "bus/usb-serial/devices" / os.path.basename(simulator.port) / "latency_timer"
        for latency_ms, outcome in ((1, "ok"), (16, "warning")):
            write(timer, latency_ms)
            assert [each.outcome for each in check_port(simulator.port, tmp_path)] == ["ok", outcome]
        monkeypatch.setattr(os, "access", lambda *_: False)
        assert "usermod -aG" in next(check_port(simulator.port)).message
    assert check_state_dir(tmp_path / "state").outcome == "failed"


@pytest.mark.parametrize(("block", "fix"), [("soft", "rfkill unblock"), ("hard", "hardware switch")])
def test_blocked_bluetooth(tmp_path, block, fix):
    write(tmp_path / "class/rfkill/rfkill1/type", "bluetooth")
    write(tmp_path / "class/rfkill/rfkill1" / block, 1)
    assert fix in check_bluetooth(tmp_path).message


def test_the_clock(tmp_path, monkeypatch):
    assert check_clock(datetime(1970, 1, 1, tzinfo=UTC)).outcome == "failed"
    monkeypatch.setenv("PATH", str(tmp_path))
    for answer, outcome in (("yes", "ok"), ("no", "warning")):
        write(tmp_path / "timedatectl", f"#!/bin/sh\necho {answer}")
        (tmp_path / "timedatectl").chmod(0o755)
        assert check_clock(datetime(2030, 1, 1, tzinfo=UTC)).outcome == outcome
