"""docs/guides/wear.md, command by command, with a simulated amplifier, loopback and folders for /etc."""

import json
import shlex

from rigs import needs
from rigs.cli import free_port, wait_for
from rigs.dashboard import Dashboard
from rigs.guides import Computer, commands
from rigs.secured_broker import SetUpMosquitto

SECTIONS = ("One computer", "On a phone, and at boot", "Several computers", "On the Pi", "More users")
UNIT = "etc/systemd/system/stresswave.service"


def own(heading=None):
    """Those that Stresswave carries out. apt, pip and rm would change this machine."""
    return [
        line for line in commands("wear.md", heading) if line.removeprefix("sudo ").startswith("stresswave ")
    ]


def test_the_tests_below_leave_no_command_out_and_the_guide_is_short():
    assert own() == [line for heading in (*SECTIONS, "Upgrade", "Remove") for line in own(heading)]
    assert len(commands("wear.md", "Several computers") + commands("wear.md", "On the Pi")) <= 6
    assert len((needs.ROOT / "docs/guides/wear.md").read_text().split()) <= 900


def test_one_computer(tmp_path):
    start, watch, history, doctor = own("One computer")
    phone, at_boot = own("On a phone, and at boot")
    ports = ["--port", 0, "--mqtt-port", 0]
    desk = Computer(
        tmp_path / "desk",
        adding={"stresswave start": ports, "stresswave service": ["--root", tmp_path]},
        replacing={"--phone": "--phone 127.0.0.1"},
    )
    # With no Bluetooth of its own to ask, `doctor` only warns.
    desk.environment["DBUS_SYSTEM_BUS_ADDRESS"] = f"unix:path={tmp_path}/no-bus"
    with desk.running(f"{start} --source simulated") as process:
        page = Dashboard(process)
        with desk.running(watch) as watching:
            assert "calibrating" in watching.stdout.readline()
        wait_for(lambda: "calibrating" in page.request("/api/history.csv").text)
        assert "0:00:0" in desk.run(history).stdout
        assert "accepts the saved login" in desk.run(doctor).stdout

    with (tmp_path / "log").open("w") as log, desk.running(phone, stderr=log) as process:
        page = Dashboard(process)
        assert page.request("/api/devices").status == 401
        token = {"Authorization": f"Bearer {page.url.partition('?token=')[2]}"}
        assert "calibrating" in page.request("/api/history.csv", headers=token).text
    assert "█▀▀▀▀▀█" in (tmp_path / "log").read_text()
    for line in [at_boot, *own("Upgrade")]:
        desk.run(line)
    assert "stresswave start" in (tmp_path / UNIT).read_text()


def test_several_computers(tmp_path):
    set_up, invite, copy, dashboard = commands("wear.md", "Several computers")
    join, install = own("On the Pi")
    *invitations, revoke = own("More users")
    folder, port = tmp_path / "mosquitto", free_port()
    pi = Computer(
        tmp_path / "pi", adding={"stresswave service": ["--root", tmp_path]}, replacing={"muse": "simulated"}
    )
    desk = Computer(
        tmp_path / "desk",
        adding={
            "stresswave broker": ["--dir", folder],
            "stresswave broker setup": ["--listen", "127.0.0.1", "--port", port],
            "stresswave dashboard": ["--port", 0],
        },
        programs={"scp": f'cp "$1" {shlex.quote(str(pi.home))}'},
    )
    desk.run(set_up)
    desk.run(invite)
    desk.run(copy)
    with SetUpMosquitto(folder, port), desk.running(dashboard) as process:
        page = Dashboard(process)
        pi.run(join)
        pi.run(install)
        for line in own("Upgrade"):
            pi.run(line)
        # As systemd would start it: with none of the user's own files.
        (command,) = [
            line for line in (tmp_path / UNIT).read_text().splitlines() if line.startswith("ExecStart=")
        ]
        service = Computer(tmp_path / "service", replacing={"/etc/": f"{tmp_path}/etc/"})
        with service.running(command.removeprefix("ExecStart=")):
            wait_for(lambda: [each for each in page.api("devices") if each["state"] == "calibrating"])
            assert "baseline" in page.api("devices/pi-1/baseline", {})["message"]
            for line in invitations:
                desk.run(line)
            viewer = Computer(tmp_path / "viewer")
            viewer.run(f"stresswave join {desk.home}/viewer.join")
            assert json.loads(viewer.run("stresswave watch --json --count 1").stdout)["device"] == "pi-1"
            desk.run(revoke)
            assert "refused the login" in pi.run("stresswave watch", code=1).stderr
    assert (desk.home / "homeassistant-authority.crt").exists()
    for line in own("Remove"):
        pi.run(line)
    assert not (tmp_path / UNIT).exists()
