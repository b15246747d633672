import argparse
import json
import ssl
import urllib.request

import pytest

from rigs.broker import Mosquitto
from rigs.certificates import Authority
from rigs.dashboard import dashboard
from stresswave.cli.main import main
from stresswave_host.cli.dashboard import settings_from
from stresswave_host.cli.flags.dashboard import add_arguments

TOKEN = "a-token-for-this-test"
DELETE = ("/api/history/delete", {"device": "pi-1"})


@pytest.fixture(scope="module")
def broker(tmp_path_factory):
    with Mosquitto(tmp_path_factory.mktemp("broker")) as broker:
        yield broker


@pytest.fixture(scope="module")
def server(broker, tmp_path_factory):
    with dashboard(broker, tmp_path_factory.mktemp("host")) as server:
        yield server


def settings_for(*flags):
    add_arguments(parser := argparse.ArgumentParser())
    return settings_from(parser.parse_args(flags))


def test_the_default_is_loopback_and_anything_wider_has_a_token():
    assert (settings_for().host, settings_for().token) == ("127.0.0.1", None)
    tokens = {settings_for("--host", host).token for host in ("0.0.0.0", "::", "", "laptop.example")}
    assert len(tokens) == 4
    assert all(len(token) >= 24 for token in tokens)


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({}, 200),
        ({"Sec-Fetch-Site": "same-origin"}, 200),
        ({"Sec-Fetch-Site": "cross-site"}, 403),
        ({"Sec-Fetch-Site": "same-site"}, 403),
        ({"Origin": "http://other.example"}, 403),
        ({"Origin": "null"}, 403),
        ({"Content-Type": "text/plain"}, 415),
        ({"Host": "other.example", "Sec-Fetch-Site": "same-origin"}, 403),
    ],
)
def test_only_the_own_page_and_scripts_can_act(server, headers, status):
    assert server.request(*DELETE, headers).status == status


def test_other_sites_can_neither_read_nor_frame_it(server):
    assert server.request("/api/devices", headers={"Host": "127.0.0.1.other.example"}).status == 403
    response = server.request("/", headers={"Origin": "http://other.example"})
    assert "frame-ancestors 'none'" in response.headers["Content-Security-Policy"]
    assert "Access-Control-Allow-Origin" not in response.headers
    assert server.request("/api/history/delete?device=pi-1").status == 405


@pytest.mark.parametrize(
    ("path", "body", "words"),
    [
        ("history/delete", "[", "JSON object"),
        ("history/delete", {}, "device or a wearer"),
        ("history/delete", {"wearer": 5}, "must be text"),
        ("history/delete", {"wearer": "\ud800"}, "printable"),
        ("history/day?device=pi-1&day=9999-12-31", None, "not a day"),
        ("history.csv?device=%3Cb%3E", None, "not allowed"),
        ("devices/nobody", None, "No device"),
        ("sittings", {"device": "pi-1", "wearer": "Ada", "task": "mixed"}, "consent"),
        ("sittings", {"device": "pi-1", "wearer": "Ada", "task": "pictures", "consent": True}, "no task"),
        ("sittings/none/stop", {}, "not running"),
        ("personal/deploy", {"wearer": "Ada", "model": "../other"}, "not the latest"),
    ],
)
def test_bad_requests_get_one_line(server, path, body, words):
    response = server.request(f"/api/{path}", body)
    assert response.status == 400
    assert words in json.loads(response.text)["error"]


def test_with_a_token_nothing_is_served_without_it(broker, tmp_path):
    (tmp_path / "token").write_text(f"{TOKEN}\r\n", encoding="utf-16")
    with dashboard(broker, tmp_path, "--token-file", tmp_path / "token") as server:
        assert server.url.endswith(f"/?token={TOKEN}")
        for path in (
            "/",
            "/?token=wrong",
            "/?token=%C3%A9",
            "/static/app.js",
            "/api/devices",
            "/api/history.csv",
        ):
            assert server.request(path).status == 401
        assert server.request(*DELETE).status == 401
        assert server.request(*DELETE, {"Authorization": f"Bearer {TOKEN}"}).status == 200
        cookie = server.request(f"/?token={TOKEN}").headers["Set-Cookie"]
        assert "HttpOnly" in cookie
        signed_in = {"Cookie": cookie.partition(";")[0], "Host": "laptop.example"}
        assert server.request(*DELETE, signed_in | {"Origin": "http://laptop.example"}).status == 200
        assert server.request(*DELETE, signed_in | {"Origin": "http://other.example"}).status == 403


def test_it_serves_https(broker, tmp_path):
    authority = Authority(tmp_path)
    certificate, key = authority.issue("localhost", "127.0.0.1")
    with dashboard(broker, tmp_path, "--tls-cert", certificate, "--tls-key", key) as server:
        trust = urllib.request.HTTPSHandler(context=ssl.create_default_context(cafile=authority.certificate))
        with urllib.request.build_opener(urllib.request.ProxyHandler({}), trust).open(server.url) as response:
            assert b"Stresswave" in response.read()


def test_a_taken_port_and_a_weak_token_get_the_fix(broker, server, tmp_path, capsys):
    command = ["dashboard", "--mqtt", broker.url, "--port", str(server.port)]
    assert main(command) == 2
    assert "another with --port" in capsys.readouterr().err
    (tmp_path / "token").write_text("short")
    assert main([*command, "--token-file", str(tmp_path / "token")]) == 2
    assert "16 to 256" in capsys.readouterr().err
