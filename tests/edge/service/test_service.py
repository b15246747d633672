import getpass
import os
import shlex
import socket
import stat
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

from rigs import needs
from rigs.cli import running, stresswave
from rigs.secured_broker import SetUpMosquitto
from rigs.settings import load_settings
from stresswave.cli.main import main
from stresswave.control.keys import PrivateKey, TrustedKeys, default_key_dir
from stresswave.errors import InputError, StresswaveError
from stresswave.joining.joining_file import read_joining_file
from stresswave.mqtt.options import broker_from
from stresswave.service.installation import Command, carry_out
from stresswave.service.unit import unit_text

UNIT = "etc/systemd/system/stresswave.service"
SETTINGS = "etc/stresswave/stresswave.toml"


def service(action, root, *flags):
    return main(["service", action, "--root", str(root), *map(str, flags)])


def test_systemd_accepts_the_unit_and_the_user_and_rates_it_as_hardened(tmp_path):
    assert service("install", tmp_path, "--source", "cyton:/dev/ttyUSB0") == 0
    analyze = needs.program("systemd-analyze", "systemd")
    verified = subprocess.run(
        [analyze, "verify", tmp_path / UNIT], capture_output=True, text=True, check=True
    )
    assert "stresswave" not in verified.stdout + verified.stderr
    subprocess.run([analyze, "security", "--offline=true", "--threshold=30", tmp_path / UNIT], check=True)
    users = [needs.program("systemd-sysusers", "systemd"), "--dry-run", f"--root={tmp_path}"]
    assert (
        "Creating user 'stresswave'"
        in subprocess.run(users, capture_output=True, text=True, check=True).stderr
    )
    assert f'ExecStart="{sys.executable}" -m stresswave run' in (tmp_path / UNIT).read_text()


def test_the_settings_stand_alone_and_hold_no_signing_key(tmp_path):
    assert stresswave("keys").returncode == 0
    (password := tmp_path / "secret").write_text("hunter2\n")
    flags = ["--source", 'muse:Ann "A" é', "--channels", "AF7,AF8", "--record", "--share", "bands,pulse"]
    flags += [
        "--mqtt",
        "mqtt://ann@127.0.0.1",
        "--mqtt-password-file",
        password,
        "--trust",
        default_key_dir(),
    ]
    root = tmp_path / "root"
    assert service("install", root, *flags, "--model", needs.ROOT / "models/muse.swm") == 0
    password.unlink()
    assert service("install", root, "--baseline-seconds", 30) == 0

    saved = load_settings(root / SETTINGS)
    assert (saved.source, saved.channels, saved.record) == ('muse:Ann "A" é', ("AF7", "AF8"), True)
    assert (saved.share, saved.baseline_seconds) == (("bands", "pulse"), 30)
    assert saved.mqtt_password_file.read_text() == "hunter2\n"
    assert stat.S_IMODE(saved.mqtt_password_file.stat().st_mode) == 0o640
    assert [key.read_bytes() for key in saved.trust] == [
        key.read_bytes() for key in default_key_dir().glob("*.pub")
    ]
    kept = [path.read_bytes() for path in (root / SETTINGS).parent.iterdir()]
    assert (default_key_dir() / "signing.key").read_bytes() not in kept
    assert (root / f"{SETTINGS}.old").exists()

    assert service("uninstall", root) == 0
    assert not (root / UNIT).exists()
    assert (root / SETTINGS).exists()


@pytest.mark.parametrize(
    ("flags", "code"),
    [
        ([], 2),
        (["--source", "cytn"], 2),
        (["--source", "muse", "--no-retry"], 2),
        (["--source", "muse", "--dry-run"], 0),
    ],
)
def test_nothing_is_written_for_settings_that_cannot_work_or_in_a_dry_run(tmp_path, flags, code):
    assert service("install", tmp_path, *flags) == code
    assert not list(tmp_path.iterdir())


def test_only_the_program_is_visible_in_a_home_folder():
    folders = [Path("/home/pi/my 100%/venv"), Path("/home/pi/my 100%/venv/lib"), Path("/usr")]
    text = unit_text(folders[0] / "bin/python", folders)
    assert [line for line in text.splitlines() if "Bind" in line] == [
        'BindReadOnlyPaths="/home/pi/my 100%%/venv"'
    ]
    with pytest.raises(InputError, match="plainer"):
        unit_text(Path("/home/a\nb/python"), [])


@pytest.mark.parametrize(
    ("line", "words"), [("sh -c 'echo no bus >&2; false'", "no bus"), ("no-such", "not installed")]
)
def test_a_command_that_fails_is_explained(tmp_path, line, words):
    with pytest.raises(StresswaveError, match=words):
        carry_out(Command(line), tmp_path)


def test_run_feeds_the_watchdog_even_with_no_amplifier(monkeypatch):
    with tempfile.TemporaryDirectory() as folder, socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(f"{folder}/notify")
        systemd.settimeout(60)
        monkeypatch.setenv("NOTIFY_SOCKET", f"{folder}/notify")
        monkeypatch.setenv("WATCHDOG_USEC", "800000")
        with running("run", "--source", f"cyton:{folder}/none", stderr=subprocess.DEVNULL) as process:
            assert [systemd.recv(64) for _ in range(3)] == [b"READY=1", b"WATCHDOG=1", b"WATCHDOG=1"]
            process.terminate()
            assert set(iter(lambda: systemd.recv(64), b"STOPPING=1")) <= {b"WATCHDOG=1"}


def test_the_service_trusts_the_keys_that_run_would_and_follows_a_revocation(tmp_path):
    keys = [PrivateKey().public for _ in range(2)]
    for key in keys:
        key.save(tmp_path / "signing.pub")
        assert main(["keys", "--trust", str(tmp_path / "signing.pub")]) == 0
    assert service("install", tmp_path, "--source", "muse") == 0
    assert set(TrustedKeys(load_settings(tmp_path / SETTINGS).trust).read()) == {key.id for key in keys}
    assert main(["keys", "--revoke", keys[0].id]) == 0
    assert service("install", tmp_path) == 0
    assert set(TrustedKeys(load_settings(tmp_path / SETTINGS).trust).read()) == {keys[1].id}


def test_joining_later_replaces_the_services_login(tmp_path):
    assert service("install", tmp_path, "--source", "muse", "--mqtt", "mqtt://ann@127.0.0.1") == 0
    os.utime(tmp_path / SETTINGS, (0, 0))
    path = SetUpMosquitto(tmp_path / "broker").invite("device", "pi-7")
    assert main(["join", "--offline", str(path)]) == 0
    assert service("install", tmp_path) == 0
    assert main(["join", "--forget"]) == 0
    settings = load_settings(tmp_path / SETTINGS)
    broker = broker_from(settings)
    assert (settings.source, settings.device_id, broker.user) == ("muse", "pi-7", "pi-7")
    assert broker.password == read_joining_file(path).password
    assert broker.tls_context()


def test_start_as_a_service_runs_as_the_user_and_tells_systemd_when_it_is_ready(tmp_path, monkeypatch):
    assert service("install", tmp_path, "--start") == 2
    assert service("install", tmp_path, "--source", "simulated", "--port", 0) == 2
    assert (
        service("install", tmp_path, "--start", "--source", "simulated", "--port", 0, "--mqtt-port", 0) == 0
    )
    verify = [needs.program("systemd-analyze", "systemd"), "verify", tmp_path / UNIT]
    assert "stresswave" not in subprocess.run(verify, capture_output=True, text=True, check=True).stderr
    unit = dict(line.split("=", 1) for line in (tmp_path / UNIT).read_text().splitlines() if "=" in line)
    assert unit["User"] == getpass.getuser()
    arguments = shlex.split(unit["ExecStart"].replace("/etc/", f"{tmp_path}/etc/"))[3:]
    with tempfile.TemporaryDirectory() as folder, socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(f"{folder}/notify")
        systemd.settimeout(120)
        monkeypatch.setenv("NOTIFY_SOCKET", f"{folder}/notify")
        with running(*arguments) as process:
            assert systemd.recv(64) == b"READY=1"
            process.terminate()
            assert (systemd.recv(64), process.wait(60)) == (b"STOPPING=1", 0)
