"""`datasets fetch`, against a server on loopback that holds made-up files."""

import hashlib
import os
import threading
from functools import partial
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from rigs.cli import free_port
from rigs.recordings import command
from stresswave_host.datasets import download
from stresswave_host.datasets.manifest import read_manifest

NAMES = [f"Subject0{person}_{part}.edf" for person in (0, 1) for part in (1, 2)]
FILES = {name: name.encode() * 10_000 for name in (*NAMES, "../Subject09_1.edf")}
SUMS = "".join(f"{hashlib.sha256(data).hexdigest()} {name}\n" for name, data in FILES.items()).encode()


class Mirror(BaseHTTPRequestHandler):
    def do_GET(self):
        server, name = self.server, self.path.removeprefix("/eegmat/")
        start = int(self.headers.get("Range", "bytes=0-")[6:-1])
        server.requests.append((name, start))
        fault = server.faults.pop(0) if server.faults and name == NAMES[0] else None
        data = SUMS if name == "SHA256SUMS.txt" else FILES.get(name)
        if data is None or fault == "busy" or start >= len(data):
            self.send_error(404 if data is None else 503 if fault else 416)
            return
        start = 0 if fault == "no ranges" else start
        self.send_response(206 if start else 200)
        self.send_header("Content-Length", len(data) - start)
        self.end_headers()
        body = data[start:]
        self.wfile.write({"cut": body[:20_000], "wrong": body[::-1]}.get(fault, body))

    def log_message(self, *args):
        pass


@pytest.fixture
def server():
    with ThreadingHTTPServer(("127.0.0.1", 0), Mirror) as running:
        running.requests, running.faults = [], []
        threading.Thread(target=running.serve_forever, args=(0.01,)).start()
        yield running
        running.shutdown()


@pytest.fixture
def fetch(server, tmp_path, capsys, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(download, "_PAUSES_S", (0, 0, 0))
    url = f"http://127.0.0.1:{server.server_port}/eegmat"
    return partial(command, capsys, "datasets", "fetch", "eegmat", "--out", tmp_path / "d", "--url", url)


def starts(server):
    return [start for name, start in server.requests if name == NAMES[0]]


def test_it_fetches_checks_and_lists_and_a_second_run_only_adds(fetch, server, tmp_path):
    assert fetch("--people", 1)[0] == 0
    code, out, _ = fetch()
    assert (code, starts(server)) == (0, [0])
    assert "Zyma" in out
    segments = read_manifest(tmp_path / "d" / "manifest.csv")
    assert [(each.subject, each.label) for each in segments] == [
        (s, x) for s in ("00", "01") for x in ("calm", "stress")
    ]
    assert [each.path.read_bytes() for each in segments] == [FILES[name] for name in NAMES]
    assert os.listdir(tmp_path) == ["d"]


@pytest.mark.parametrize(
    ("faults", "expected"),
    [
        (["cut"] * 5, [0, 20_000, 40_000, 60_000, 80_000, 100_000]),
        (["cut", "no ranges"], [0, 20_000]),
        (["busy", "wrong"], [0, 0, 0]),
    ],
)
def test_it_gets_past_a_bad_link(fetch, server, tmp_path, faults, expected):
    server.faults = list(faults)
    assert (fetch()[0], starts(server)) == (0, expected)
    assert (tmp_path / "d" / NAMES[0]).read_bytes() == FILES[NAMES[0]]


def test_a_run_that_gave_up_is_resumed(fetch, server, tmp_path):
    server.faults = ["cut", *["busy"] * 4]
    code, _, err = fetch()
    assert (code, os.listdir(tmp_path / "d")) == (1, [f"{NAMES[0]}.part"])
    assert "carries on where it stopped" in err
    assert (fetch()[0], starts(server)[-1]) == (0, 20_000)


def test_a_damaged_file_is_replaced_and_a_whole_part_is_kept(fetch, server, tmp_path):
    (tmp_path / "d").mkdir()
    (tmp_path / "d" / f"{NAMES[0]}.part").write_bytes(FILES[NAMES[0]])
    (tmp_path / "d" / NAMES[1]).write_bytes(b"damaged")
    assert (fetch()[0], starts(server)) == (0, [len(FILES[NAMES[0]])])
    assert (tmp_path / "d" / NAMES[1]).read_bytes() == FILES[NAMES[1]]


def test_a_file_that_stays_wrong_is_never_kept(fetch, server, tmp_path):
    server.faults = ["wrong"] * 2
    code, _, err = fetch()
    assert (code, os.listdir(tmp_path / "d")) == (1, [])
    assert "checksum" in err


def test_an_edited_manifest_is_kept(fetch, tmp_path):
    fetch()
    manifest = tmp_path / "d" / "manifest.csv"
    manifest.write_text(edited := manifest.read_text().replace(",00,", ",anna,"))
    assert "manifest-fetched.csv" in fetch()[1]
    assert manifest.read_text() == edited


def test_a_wrong_address_is_one_line(fetch, server):
    for url, expected, words in [
        (f"http://127.0.0.1:{free_port()}/", 1, "Check the connection"),
        (f"http://127.0.0.1:{server.server_port}/other", 1, "404"),
        ("my mirror", 2, "https://host/folder/"),
    ]:
        code, _, err = fetch("--url", url)
        assert (code, err.count("\n"), words in err) == (expected, 1, True)
