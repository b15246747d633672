"""Delivery against real Mosquitto, without the signal path."""

import json
import signal
import sqlite3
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


def test_states_reach_the_disk_when_the_link_dies_silently(broker, queue, monkeypatch):
    monkeypatch.setattr(outbox, "LATE_S", 0.2)
    with uplink(broker.url, queue) as link:
        wait_for(lambda: link.connected)
        broker.process.send_signal(signal.SIGSTOP)
        send(link, range(3))
        wait_for(lambda: on_disk(queue) == [0, 1, 2])
        assert link.connected
        broker.process.send_signal(signal.SIGCONT)


def test_a_full_queue_drops_the_oldest_and_counts_them(queue):
    link = queue_with_no_broker(queue, 130, queue_limit=100)
    assert on_disk(queue) == list(range(30, 130))
    assert (link.outbox.depth, link.outbox.dropped) == (100, 30)
