"""Logging in, TLS and the shipped access list, against real Mosquitto."""

import argparse
import gc
import queue
import weakref

import pytest

from rigs.broker import Mosquitto, Subscriber
from rigs.certificates import Authority
from rigs.cli import free_port, wait_for
from rigs.secured_broker import SecuredMosquitto, password
from stresswave.errors import InputError, StresswaveError
from stresswave.mqtt import home_assistant, outbox
from stresswave.mqtt.broker import Broker
from stresswave.mqtt.connection import Connection
from stresswave.mqtt.options import add_broker_arguments, broker_from
from stresswave.mqtt.session import Identity, Message, Session
from stresswave.mqtt.uplink import Uplink


@pytest.fixture(scope="module")
def secured(tmp_path_factory):
    with SecuredMosquitto(tmp_path_factory.mktemp("secured")) as broker:
        yield broker


def login(secured, user, **options):
    options = {"password": password(user), "ca_file": secured.authority.certificate} | options
    return Broker(secured.tls_url, username=user, **options)


def answers(broker, topics):
    """The broker's reason code for a message to each topic."""
    codes = queue.SimpleQueue()
    connection = Connection(broker, Identity("test"))
    connection.start_or_fail()
    for name in topics:
        connection.publish(Message(name, b"x"), codes.put)
    found = [codes.get(timeout=30) for _ in topics]
    connection.close()
    return found


def from_flags(*flags):
    parser = argparse.ArgumentParser()
    add_broker_arguments(parser)
    return broker_from(parser.parse_args(map(str, flags)))


@pytest.mark.parametrize("version", ["3.1.1", "5"])
def test_tls_with_a_password(secured, version):
    assert answers(login(secured, "pi-1", version=version), ["stresswave/pi-1/state"])[0] < 0x80


@pytest.mark.parametrize("version", ["3.1.1", "auto"])
def test_a_wrong_password_is_named_but_not_shown(secured, version):
    broker = login(secured, "pi-1", password="hunter2", version=version)
    with pytest.raises(StresswaveError, match="refused the login") as error:
        answers(broker, [])
    assert "hunter2" not in f"{error.value} {broker} {broker!r}"


def test_a_broker_that_another_authority_signed_is_refused(secured, tmp_path):
    for ca_file in (Authority(tmp_path, "other").certificate, None):
        with pytest.raises(StresswaveError, match=r"certificate .* not accepted"):
            answers(login(secured, "pi-1", ca_file=ca_file), [])


def test_a_certificate_for_another_name_is_refused(secured):
    broker = Broker(f"mqtts://127.1:{secured.tls_port}", ca_file=secured.authority.certificate)
    with pytest.raises(StresswaveError, match="mismatch"):
        answers(broker, [])


def test_two_devices_with_one_id_are_told(tmp_path):
    problems = []
    with Mosquitto(tmp_path) as broker:
        twins = [Connection(Broker(broker.url), Identity("twin"), on_down=problems.append) for _ in range(2)]
        for twin in twins:
            twin.start()
        wait_for(lambda: any("the same --device-id" in problem for problem in problems))
        for twin in twins:
            twin.close()


def test_mixing_up_plain_and_tls_ports_says_so(secured):
    with pytest.raises(StresswaveError, match="mqtts://"):
        answers(Broker(f"mqtt://127.0.0.1:{secured.tls_port}"), [])
    with pytest.raises(StresswaveError, match="speaks TLS"):
        answers(Broker(f"mqtts://127.0.0.1:{secured.port}"), [])
    with pytest.raises(StresswaveError, match="Cannot reach"):
        answers(Broker(f"mqtt://127.0.0.1:{free_port()}"), [])


def test_a_client_certificate_is_the_devices_identity(tmp_path):
    with SecuredMosquitto(tmp_path, client_certificates=True) as broker:
        certificate, key = broker.authority.issue("pi-1")
        flags = ("--mqtt", broker.tls_url, "--mqtt-ca", broker.authority.certificate)
        device = from_flags(*flags, "--mqtt-cert", certificate, "--mqtt-key", key)
        own, other = answers(device, ["stresswave/pi-1/state", "stresswave/pi-2/state"])
        assert own < 0x80 <= other
        with pytest.raises(StresswaveError, match="--mqtt-cert"):
            answers(from_flags(*flags), [])


@pytest.mark.parametrize(
    ("user", "allowed", "denied"),
    [
        (
            "pi-1",
            ["stresswave/pi-1/reply", "stresswave/pi-1/backlog", home_assistant.discovery("pi-1").topic],
            ["stresswave/pi-2/state", "stresswave/pi-1/deploy", home_assistant.discovery("pi-2").topic],
        ),
        ("operator", ["stresswave/pi-1/deploy", "stresswave/pi-2/command"], ["stresswave/pi-1/state"]),
        ("viewer", [], ["stresswave/pi-1/state", "stresswave/pi-1/command"]),
    ],
)
def test_the_access_list_confines_writers(secured, user, allowed, denied):
    codes = answers(login(secured, user), allowed + denied)
    assert [code < 0x80 for code in codes] == [True] * len(allowed) + [False] * len(denied)


def test_the_access_list_keeps_eeg_from_viewers_and_other_devices(secured):
    with (
        Subscriber(secured, "#", login=("viewer", password("viewer"))) as viewer,
        Subscriber(secured, "#", login=("pi-2", password("pi-2"))) as neighbour,
    ):
        answers(login(secured, "pi-1"), [f"stresswave/pi-1/{kind}" for kind in ("traces", "reply", "state")])
        answers(login(secured, "operator"), ["stresswave/pi-1/command", "stresswave/pi-2/command"])
        wait_for(lambda: viewer.payloads("stresswave/pi-1/state") and neighbour.messages)
    assert [message.topic for message in viewer.messages if not message.retain] == ["stresswave/pi-1/state"]
    assert [message.topic for message in neighbour.messages] == ["stresswave/pi-2/command"]


def test_states_that_the_access_list_denies_stay_queued(secured, tmp_path, caplog, monkeypatch):
    monkeypatch.setattr(outbox, "SETTLE_S", 0.1)
    link = Uplink(login(secured, "pi-1"), "pi-9", tmp_path / "queue")
    link.start({})
    link.state({"seq": 0})
    link.drain(lambda: False)
    link.close()
    assert link.outbox.depth == 1
    assert "access list" in caplog.text


def test_passwords_come_from_a_file_or_the_environment(tmp_path, monkeypatch):
    monkeypatch.setenv("STRESSWAVE_MQTT_PASSWORD", "from the environment")
    assert from_flags("--mqtt", "mqtt://pi-1@broker").password == "from the environment"
    assert from_flags("--mqtt", "mqtt://broker").password is None
    for encoding in ("utf-8", "utf-8-sig", "utf-16"):
        (tmp_path / "password").write_bytes(" pässword\r\n".encode(encoding))
        flags = ("--mqtt", "broker", "--mqtt-username", "pi-1", "--mqtt-password-file", tmp_path / "password")
        assert from_flags(*flags).password == " pässword"


@pytest.mark.parametrize(
    "url",
    [
        "mqtt://pi:hunter2@broker",
        "pi:hunter2@broker:x",
        "mqtt://pi:hunter2#@b",
        "http://b",
        "mqtt://",
        "b:0",
        "a..b",
        "a,",
        "mqtts://a,mqtt://b",
        "me@a,you@b",
        "a,mqtt://pi:hunter2@b",
        "mqtt://pi:1,hunter2@b",
    ],
)
def test_bad_addresses_are_refused_without_being_repeated(url):
    with pytest.raises(InputError) as error:
        Broker(url)
    assert "hunter2" not in str(error.value)


def test_usual_addresses():
    assert str(Broker("broker")) == "mqtt://broker:1883"
    assert str(Broker("MQTTS://me@[::1]/")) == "mqtts://[::1]:8883"
    cluster = Broker("mqtts://me@a, b:1", password="secret")
    assert str(cluster) == "mqtts://a:8883,mqtts://b:1"
    assert [(node.host, node.user, node.password) for node in cluster.nodes] == [
        (h, "me", "secret") for h in "ab"
    ]


def test_a_session_that_has_ended_is_freed_without_the_garbage_collector(secured):
    broker = login(secured, "pi-1")
    session = Session(broker, Identity("test"), broker.tls_context(), v5=True)
    gc.disable()
    try:
        session.serve(Session.end, print)
        assert session.ready
        ended = weakref.ref(session)
        del session
        assert ended() is None
    finally:
        gc.enable()
