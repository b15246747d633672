"""Delivery against real Mosquitto, without the signal path."""

import json
import shutil
import signal
import sqlite3
import subprocess
import sys
import time
from contextlib import closing, contextmanager

import pytest

from rigs.broker import Mosquitto, Subscriber
from rigs.cli import free_port, wait_for
from stresswave.mqtt import outbox
from stresswave.mqtt.broker import Broker
from stresswave.mqtt.uplink import Uplink


@pytest.fixture(autouse=True)
def _settle_quickly(monkeypatch):
    monkeypatch.setattr(outbox, "SETTLE_S", 0.1)


@pytest.fixture
def queue(tmp_path):
    return tmp_path / "queue.sqlite3"


@pytest.fixture
def broker(tmp_path):
    with Mosquitto(tmp_path, persistent=True) as running:
        yield running


@contextmanager
def uplink(url, queue, *, version="auto", **options):
    link = Uplink(Broker(url, version=version), "pi-1", queue, **options)
    link.start({})
    try:
        yield link
    finally:
        link.drain(lambda: False)
        link.close()


def send(link, numbers):
    for seq in numbers:
        link.state({"seq": seq})


def queue_with_no_broker(queue, count, **options):
    with uplink(f"mqtt://127.0.0.1:{free_port()}", queue, **options) as link:
        send(link, range(count))
    return link


def on_disk(queue):
    with closing(sqlite3.connect(queue)) as db:
        return [json.loads(row[0])["seq"] for row in db.execute("SELECT payload FROM states ORDER BY id")]


@pytest.mark.parametrize("version", ["3.1.1", "5"])
def test_states_made_before_the_connection_is_up_arrive_once_and_unmarked(broker, queue, version):
    with Subscriber(broker) as subscriber:
        with uplink(broker.url, queue, version=version) as link:
            send(link, range(300))
        subscriber.wait_status("pi-1", "offline")
    assert subscriber.states() == [{"seq": seq} for seq in range(300)]
    assert ("(p5," if version == "5" else "(p2,") in next(
        line for line in broker.log.read_text().splitlines() if "as stresswave-pi-1" in line
    )
    assert on_disk(queue) == []


def test_nothing_is_written_while_the_broker_answers(broker, queue):
    with Subscriber(broker) as subscriber, uplink(broker.url, queue) as link:
        log = queue.with_name(queue.name + "-wal")
        before = log.read_bytes()
        send(link, range(50))
        subscriber.wait("stresswave/pi-1/state", 50)
        assert log.read_bytes() == before


def test_a_queue_outlives_the_process_and_is_marked_as_backlog(broker, queue):
    queue_with_no_broker(queue, 40)
    with Subscriber(broker) as subscriber, uplink(broker.url, queue) as link:
        subscriber.wait("stresswave/pi-1/state", 40)
        wait_for(lambda: link.outbox.depth == 0)
        send(link, [40])
        states = subscriber.wait("stresswave/pi-1/state", 41)
    assert [state["seq"] for state in states] == list(range(41))
    assert all(state["backlog"] and state["age_s"] >= 0 for state in states[:40])
    assert "backlog" not in states[40]


@pytest.mark.parametrize(("change", "known_age"), [("born = born - 3600", True), ("boot = 'other'", False)])
def test_old_states_never_appear_on_the_state_topic(broker, queue, change, known_age):
    queue_with_no_broker(queue, 3)
    with closing(sqlite3.connect(queue)) as db, db:
        db.execute(f"UPDATE states SET {change}")
    with Subscriber(broker) as subscriber, uplink(broker.url, queue):
        old = subscriber.wait("stresswave/pi-1/backlog", 3)
    assert [state["seq"] for state in old] == [0, 1, 2]
    assert all(state["age_s"] >= 3600 if known_age else state["age_s"] is None for state in old)
    assert subscriber.states() == []


def test_what_a_killed_broker_had_confirmed_is_sent_again_once_somebody_listens(broker, queue):
    with uplink(broker.url, queue) as link:
        send(link, range(5))
        wait_for(lambda: link.connected and link.outbox._confirmed_id == 5)
        broker.kill()
        wait_for(lambda: on_disk(queue) == [0, 1, 2, 3, 4])
        broker.start()
        rounds = wait_for(lambda: link.connected and link.outbox._round)
        wait_for(lambda: link.outbox._round > rounds + 1)
        with Subscriber(broker) as late:
            assert [state["seq"] for state in late.wait("stresswave/pi-1/state", 5)] == [0, 1, 2, 3, 4]


def test_what_a_kill_takes_is_counted_by_the_next_run_that_reaches_the_broker(broker, queue):
    script = f"""
import os, signal, time
from pathlib import Path
from stresswave.mqtt import outbox, uplink
outbox.LATE_S = 1000
link = uplink.Uplink(uplink.Broker({broker.url!r}), "pi-1", Path({str(queue)!r}))
link.start({{}})
link.state({{"seq": 0}})
while os.path.exists(link.outbox._unconfirmed._path):
    time.sleep(0.01)
os.kill({broker.process.pid}, signal.SIGSTOP)
for seq in (1, 2, 3):
    link.state({{"seq": seq}})
os.kill(os.getpid(), signal.SIGKILL)
"""
    subprocess.run([sys.executable, "-c", script], check=False, timeout=60)
    broker.process.send_signal(signal.SIGCONT)
    assert queue_with_no_broker(queue, 1).outbox.dropped == 3
    with Subscriber(broker), uplink(broker.url, queue) as link:
        assert link.outbox.dropped == 3
        assert link.problems[0].startswith("3 states were on their way")
        wait_for(lambda: link.outbox.depth == 0)
    assert queue_with_no_broker(queue, 0).outbox.dropped == 0


def test_erasing_a_wearer_leaves_nothing_of_theirs_on_disk_and_sends_the_rest(broker, queue):
    whose = ["ada" if seq % 100 < 60 else "bo" for seq in range(460)]
    with uplink(f"mqtt://127.0.0.1:{free_port()}", queue) as link:
        for seq, wearer in enumerate(whose):
            link.state({"seq": seq, "wearer_id": wearer})
    shutil.copy(queue, queue.with_suffix(".damaged"))
    broker.kill()
    with uplink(broker.url, queue) as link:
        link.erase_wearer("ada")
        assert not any(b'"ada"' in path.read_bytes() for path in queue.parent.glob("queue*"))
        broker.start()
        with Subscriber(broker) as subscriber:
            send(link, [460])
            states = subscriber.wait("stresswave/pi-1/state", whose.count("bo") + 1)
    assert [state["seq"] for state in states] == [seq for seq, who in enumerate([*whose, ""]) if who != "ada"]
    assert (link.outbox.dropped, link.problems) == (whose.count("ada"), [])


def test_states_reach_the_disk_when_the_link_dies_silently(broker, queue, monkeypatch):
    monkeypatch.setattr(outbox, "LATE_S", 0.2)
    with uplink(broker.url, queue) as link:
        wait_for(lambda: link.connected)
        broker.process.send_signal(signal.SIGSTOP)
        send(link, range(3))
        wait_for(lambda: on_disk(queue) == [0, 1, 2])
        assert link.connected
        broker.process.send_signal(signal.SIGCONT)


def test_what_is_decided_during_a_stall_arrives_as_backlog_with_its_true_age(broker, queue, monkeypatch):
    monkeypatch.setattr(outbox, "LATE_S", 0.2)
    with Subscriber(broker) as subscriber, uplink(broker.url, queue) as link:
        send(link, [0])
        subscriber.wait("stresswave/pi-1/state")
        wait_for(lambda: link.outbox.depth == 0)
        broker.process.send_signal(signal.SIGSTOP)
        send(link, [1, 2, 3])
        time.sleep(1)
        broker.process.send_signal(signal.SIGCONT)
        states = subscriber.wait("stresswave/pi-1/state", 4)
    assert all(state["backlog"] and state["age_s"] >= 1 for state in states[1:])


def test_events_wait_with_the_states_and_keep_their_place_and_topic(broker, queue):
    with uplink(f"mqtt://127.0.0.1:{free_port()}", queue) as link:
        send(link, [0])
        link.event({"episode": 1})
        send(link, [1])
    with closing(sqlite3.connect(queue)) as db, db:
        db.execute("UPDATE states SET born = born - 3600")
    with Subscriber(broker) as subscriber, uplink(broker.url, queue):
        subscriber.wait("stresswave/pi-1/backlog", 2)
    kinds = [message.topic.split("/")[-1] for message in subscriber.messages]
    assert [kind for kind in kinds if kind != "status"] == ["backlog", "event", "backlog"]
    assert subscriber.json("stresswave/pi-1/event")[0]["backlog"]


def test_an_access_list_without_events_does_not_hold_up_the_states(tmp_path, queue):
    (tmp_path / "acl").write_text("".join(f"topic stresswave/+/{kind}\n" for kind in ("state", "status")))
    with (
        Mosquitto(tmp_path, settings=f"allow_anonymous true\nacl_file {tmp_path}/acl") as broker,
        Subscriber(broker) as subscriber,
        uplink(broker.url, queue) as link,
    ):
        link.event({"episode": 1})
        send(link, range(3))
        assert subscriber.wait("stresswave/pi-1/state", 3) == [{"seq": seq} for seq in range(3)]
    assert link.outbox.dropped == 1
    assert "stresswave/pi-1/event. Its access list" in link.problems[0]


@pytest.mark.parametrize(
    "limit", ["max_inflight_messages 1", "max_inflight_messages 10", "max_qos 0", "retain_available false"]
)
def test_the_queue_drains_within_the_limits_that_the_broker_announces(tmp_path, queue, limit):
    queue_with_no_broker(queue, 200)
    with (
        Mosquitto(tmp_path, settings=f"allow_anonymous true\n{limit}") as broker,
        Subscriber(broker) as subscriber,
        uplink(broker.url, queue, version="5") as link,
    ):
        states = subscriber.wait("stresswave/pi-1/state", 200)
        subscriber.wait_status("pi-1", "online")
    assert [state["seq"] for state in states] == list(range(200))
    assert (link.outbox.depth, link.outbox.dropped) == (0, 0)


def test_no_more_is_in_flight_than_the_broker_will_receive(tmp_path, queue):
    """Mosquitto answers too quickly to notice, so it is stopped while the messages are handed over."""
    with (
        Mosquitto(tmp_path, settings="allow_anonymous true\nmax_inflight_messages 10") as broker,
        Subscriber(broker) as subscriber,
        uplink(broker.url, queue) as link,
    ):
        session = wait_for(lambda: link._connection.session)
        wait_for(lambda: session.has_accepted)
        broker.process.send_signal(signal.SIGSTOP)
        for number in range(30):
            link.reply({"number": number})
        link._connection.session.ping(lambda _: None)
        wait_for(lambda: session._client.pinging)
        assert len(session._unanswered) == 10
        broker.process.send_signal(signal.SIGCONT)
        assert [reply["number"] for reply in subscriber.wait("stresswave/pi-1/reply", 30)] == list(range(30))


def test_what_is_too_large_for_the_broker_is_counted_and_the_rest_goes_on(tmp_path, queue):
    with (
        Mosquitto(tmp_path, settings="allow_anonymous true\nmax_packet_size 300") as broker,
        Subscriber(broker) as subscriber,
        uplink(broker.url, queue) as link,
    ):
        link.state({"detail": "x" * 300})
        assert "packet size" in wait_for(lambda: link.problems)[0]
        send(link, [1])
        assert subscriber.wait("stresswave/pi-1/state") == [{"seq": 1}]
    assert link.outbox.dropped == 1
    assert broker.log.read_text().count("as stresswave-pi-1") == 1


def test_the_next_node_takes_over_and_gets_what_the_lost_one_had_confirmed(broker, tmp_path, queue):
    with (
        Mosquitto(tmp_path) as second,
        Subscriber(broker) as before,
        Subscriber(second) as after,
        uplink(f"mqtt://127.0.0.1:{free_port()},{broker.url},{second.url}", queue) as link,
    ):
        send(link, range(3))
        before.wait("stresswave/pi-1/state", 3)
        broker.kill()
        send(link, range(3, 6))
        states = after.wait("stresswave/pi-1/state", 6)
    assert [state["seq"] for state in states] == list(range(6))


def test_with_no_folder_states_wait_in_memory_and_are_not_said_to_be_on_disk(broker, tmp_path, caplog):
    caplog.set_level("INFO")
    (tmp_path / "file").touch()
    queue_with_no_broker(tmp_path / "file" / "queue", 3)
    assert "3 states are lost" in caplog.text
    assert "are queued on disk" not in caplog.text
    with Subscriber(broker) as subscriber, uplink(broker.url, tmp_path / "file" / "queue") as link:
        send(link, range(3))
        subscriber.wait("stresswave/pi-1/state", 3)
        assert "wait in memory" in link.problems[0]


def test_a_run_ends_even_if_all_that_waited_is_gone(broker, queue):
    queue_with_no_broker(queue, 50)
    queue.write_bytes(b"")
    for n_lost in (50, 0):
        with uplink(broker.url, queue) as link:
            wait_for(lambda: link.connected)
        assert link.outbox.dropped == n_lost


def test_a_full_queue_drops_the_oldest_and_counts_them(queue):
    link = queue_with_no_broker(queue, 130, queue_limit=100)
    assert on_disk(queue) == list(range(30, 130))
    assert (link.outbox.depth, link.outbox.dropped) == (100, 30)
