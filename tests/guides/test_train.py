"""docs/guides/train.md as it is written, with three people from a mirror on loopback."""

import json
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest

from rigs import needs
from rigs.cli import wait_for
from rigs.dashboard import Dashboard
from rigs.guides import Computer, commands
from stresswave import load_model


@pytest.fixture
def mirror(tmp_path, monkeypatch):
    """The publisher's files and sums, of the first three people whom we have."""
    eegmat, folder = needs.data("eegmat"), tmp_path / "mirror"
    folder.mkdir()
    names = sorted(path.name for path in eegmat.glob("*.edf"))[:6]
    for name in names:
        (folder / name).symlink_to(eegmat / name)
    sums = (eegmat / "SHA256SUMS.txt").read_text().splitlines(keepends=True)
    (folder / "SHA256SUMS.txt").write_text("".join(line for line in sums if line.split()[-1] in names))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=folder)) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


def test_from_nothing_to_a_deployed_model(tmp_path, mirror):
    *preparing, start, deploy, devices, rollback = commands("train.md")
    adding = {"stresswave datasets": ["--url", mirror], "stresswave start": ["--port", 0, "--mqtt-port", 0]}
    desk = Computer(tmp_path / "desk", adding=adding)
    for line in preparing:
        desk.run(line)
    assert all((desk.home / name).stat().st_size for name in ("signal.png", "report.html", "states.html"))
    mine = load_model(desk.home / "mine.swm")
    with desk.running(start) as process:
        Dashboard(process)
        desk.run("stresswave watch --count 1")
        desk.run(deploy)
        wait_for(lambda: mine.id in desk.run(devices).stdout)
        desk.run(rollback)
        state = json.loads(desk.run("stresswave watch --count 1 --json").stdout)
        assert state["model"] == load_model("five").id
