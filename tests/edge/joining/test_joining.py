import argparse
import json
import os
import pwd
import socket
import ssl
import stat
from contextlib import closing
from pathlib import Path

import pytest

from rigs.broker import Mosquitto, Subscriber
from rigs.cli import free_port, wait_for
from rigs.secured_broker import SecuredMosquitto, SetUpMosquitto, password
from stresswave.cli.main import main
from stresswave.client.survey import survey
from stresswave.control.keys import TrustedKeys, load_private_key
from stresswave.diagnosis.publishing import refused_topics
from stresswave.diagnosis.system_checks import check_broker
from stresswave.errors import InputError, StresswaveError
from stresswave.joining import mosquitto, sudo
from stresswave.joining.accepting import accept, try_login
from stresswave.joining.joining_file import read_joining_file
from stresswave.mqtt import saved
from stresswave.mqtt.broker import Broker
from stresswave.mqtt.connection import Connection
from stresswave.mqtt.options import add_broker_arguments, broker_from
from stresswave.mqtt.session import Identity, Message
from stresswave.runtime.options import with_settings


@pytest.fixture
def broker(tmp_path):
    with SetUpMosquitto(tmp_path / "the broker") as running:
        yield running


def login(path):
    return saved.read_connection(accept(read_joining_file(path), "127.0.0.1")[0]).broker


def from_flags(*flags, **options):
    add_broker_arguments(parser := argparse.ArgumentParser(), **options)
    return broker_from(parser.parse_args(flags))


def doctor(**options):
    return check_broker(with_settings(argparse.Namespace(config=None, **options)))


def test_the_certificate_passes_the_strict_checks_of_python_3_13(broker):
    context = ssl.create_default_context(cafile=broker.folder / "authority.crt")
    context.verify_flags |= ssl.VERIFY_X509_STRICT
    for name in ("127.0.0.1", "localhost"):
        with socket.create_connection(("127.0.0.1", broker.port)) as link:
            context.wrap_socket(link, server_hostname=name).close()


def test_joining_saves_the_login_the_id_and_the_key_and_keeps_them_secret(broker, capsys):
    path = broker.invite("device", "pi-1")
    assert main(["join", str(path)]) == 0
    secret = read_joining_file(path).password
    assert (from_flags(as_device=True).user, from_flags(as_device=True).password) == ("pi-1", secret)
    assert with_settings(argparse.Namespace(config=None)).device_id == "pi-1"
    assert from_flags().user == "operator"
    assert from_flags("--mqtt", "mqtts://pi-1@127.0.0.2").password is None
    key = load_private_key().public
    assert [path.name for path in TrustedKeys().by_file()] == [f"{key.id}.pub", "signing.pub"]

    private = [path, saved.connection_path("device"), *broker.folder.glob("*.key")]
    assert {stat.S_IMODE(each.stat().st_mode) for each in private} == {0o600}
    assert secret not in str(capsys.readouterr())
    assert not any(secret.encode() in each.read_bytes() for each in broker.folder.iterdir())
    assert main(["join", "--forget"]) == 0
    with pytest.raises(InputError, match="No broker is known"):
        from_flags()


@pytest.mark.parametrize("role", ["device", "viewer", "homeassistant", "operator"])
def test_only_a_device_can_publish_states_and_only_its_own(broker, role):
    topics = [f"stresswave/{name}" for name in ("ann/state", "ann/event", "bob/state", "ann/command")]
    refused = refused_topics(login(broker.invite(role, "ann")), topics)
    allowed = {"device": topics[:2], "operator": topics[3:]}.get(role, [])
    assert [name for name in topics if name not in refused] == allowed


def test_with_the_shipped_access_list_no_other_user_can_pose_as_a_device(tmp_path):
    with SecuredMosquitto(tmp_path) as secured:
        for user in ("viewer", "operator", "homeassistant", "pi-1"):
            topics = [f"stresswave/{user}/state", f"homeassistant/device/stresswave/{user}/config"]
            refused = refused_topics(Broker(secured.url, username=user, password=password(user)), topics)
            assert refused == ([] if user == "pi-1" else topics)


def test_revoking_drops_a_device_that_is_connected_and_spares_the_others(broker):
    path, problems = broker.invite("device", "pi-1"), []
    with (
        closing(Connection(login(path), Identity("pi-1"), on_down=problems.append)) as device,
        closing(Connection(from_flags(), Identity("operator"))) as operator,
    ):
        device.start_or_fail()
        operator.start_or_fail()
        session, confirmed = operator.session, []
        for name in ("status", "health"):
            device.publish(Message(f"stresswave/pi-1/{name}", b"online", retain=True), confirmed.append)
        wait_for(lambda: len(confirmed) == 2)
        assert [sighting.device for sighting in survey(from_flags())] == ["pi-1"]
        broker.command("revoke", "pi-1")
        wait_for(lambda: any("refused the login" in problem for problem in problems))
        assert operator.session is session
    assert survey(from_flags()) == []
    assert main(["join", str(path)]) == 1


def test_a_new_invitation_voids_the_old_and_a_new_set_up_keeps_everyone(broker, capsys):
    old = read_joining_file(broker.invite("device", "pi-1"))
    new, operator = read_joining_file(broker.invite("device", "pi-1")), from_flags()
    broker.stop()
    broker.command("setup", "--address", "Desk.lan", "--address", "127.0.0.1")
    broker.start()
    try_login(new, "127.0.0.1")
    with pytest.raises(StresswaveError, match="refused the login"):
        try_login(old, "127.0.0.1")
    assert from_flags() == operator
    capsys.readouterr()
    broker.command("list", "--json")
    listed = json.loads(capsys.readouterr().out)
    assert listed["addresses"] == ["desk.lan", "127.0.0.1"]
    assert [user["name"] for user in listed["users"]] == ["operator", "pi-1"]


def test_setting_up_again_mends_this_computers_own_login(broker):
    broker.invite("operator", "operator")
    broker.stop()
    broker.command("setup")
    broker.start()
    assert refused_topics(from_flags(), ["stresswave/pi-1/command"]) == []


def test_doctor_tries_publishing_and_no_subscriber_gets_anything(tmp_path):
    (acl := tmp_path / "acl").write_text("topic read #\ntopic write stresswave/a/#\ntopic write +/b/status\n")
    with (
        Mosquitto(tmp_path, settings=f"allow_anonymous true\nacl_file {acl}") as plain,
        Subscriber(plain) as subscriber,
    ):
        assert doctor(mqtt=plain.url, device_id="a").outcome == "ok"
        for version in ("auto", "3.1.1"):
            finding = doctor(mqtt=plain.url, device_id="b", mqtt_version=version)
            assert finding.outcome == "failed"
            assert "refuses to take stresswave/b/state" in finding.message
        subscriber.publish("stresswave/a/last", "1")
        subscriber.wait("stresswave/a/last")
    assert len(subscriber.messages) == 1


def test_a_joining_file_survives_an_editor_and_is_refused_if_cut_short(tmp_path):
    path = SetUpMosquitto(tmp_path / "broker").invite("device", "pi-1")
    text, whole = path.read_text(), read_joining_file(path)
    path.write_bytes(text.replace("\n", "\r\n").encode("utf-16"))
    assert read_joining_file(path) == whole
    for length in range(0, len(text) - 1, 7):
        path.write_text(text[:length])
        with pytest.raises(InputError) as error:
            read_joining_file(path)
        assert whole.password not in str(error.value)
    path.write_text(text.replace("format = 1", "format = 2"))
    with pytest.raises(InputError, match="newer"):
        read_joining_file(path)


@pytest.mark.parametrize(
    "words",
    [
        ["invite", "device"],
        ["invite", "device", "a\nuser b"],
        ["invite", "device", "operator"],
        ["revoke", "nobody"],
        ["setup", "--address", "mqtt://desk"],
        ["setup", "--listen", "127.0.0.1\nallow_anonymous true"],
    ],
)
def test_bad_requests_change_nothing(tmp_path, words):
    folder = SetUpMosquitto(tmp_path / "broker").folder
    before = {path: path.read_bytes() for path in folder.iterdir()}
    assert main(["broker", *words, "--dir", str(folder)]) == 2
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


def test_the_systems_mosquitto_is_not_taken_from_another_use(tmp_path, monkeypatch):
    monkeypatch.setattr(mosquitto, "SYSTEM_DIR", tmp_path)
    (tmp_path / "conf.d").mkdir()
    (tmp_path / "mosquitto.conf").write_text("persistence true\n# listener 1883\n")
    mosquitto.Mosquitto.of_system().check_not_in_other_use()
    (tmp_path / "conf.d" / "lights.conf").write_text("listener 1883\n")
    with pytest.raises(InputError, match=r"lights\.conf"):
        mosquitto.Mosquitto.of_system().check_not_in_other_use()


def test_under_sudo_the_files_go_to_the_users_own_home(tmp_path, monkeypatch):
    owner = pwd.getpwnam("nobody") if os.geteuid() == 0 else pwd.getpwuid(os.geteuid())
    monkeypatch.setattr(sudo, "sudo_user", lambda: sudo.Account("ann", owner.pw_uid, owner.pw_gid, tmp_path))
    monkeypatch.delenv("XDG_CONFIG_HOME")
    flags = ["--dir", str(tmp_path / "broker"), "--listen", "127.0.0.1", "--port", str(free_port())]
    assert main(["broker", "setup", *flags]) == 0
    made = [tmp_path / ".config", *(tmp_path / ".config").rglob("*")]
    assert {"signing.key", "operator.json"} <= {path.name for path in made}
    assert {path.stat().st_uid for path in made} == {owner.pw_uid}
    assert Path.home() != tmp_path


def test_a_damaged_saved_connection_names_the_fix():
    saved.save_connection("viewer", saved.SavedConnection(Broker("mqtt://127.0.0.1:1"))).write_text(
        '{"format": 1'
    )
    with pytest.raises(InputError, match="join` again"):
        from_flags()
