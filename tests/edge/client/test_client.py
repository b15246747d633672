import json
import time
from datetime import UTC, datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rigs.broker import Mosquitto, Subscriber
from rigs.cli import free_port, wait_for
from stresswave.client import (
    Broker,
    BrokerLink,
    Client,
    Episode,
    Health,
    Hole,
    State,
    Status,
    sequence,
    subscriber,
)
from stresswave.client.parsing import parse
from stresswave.client.sequence import SequenceTracker
from stresswave.decision import Decision
from stresswave.decision.episodes import Change
from stresswave.errors import StresswaveError
from stresswave.mqtt.payloads import timestamp
from stresswave.mqtt.uplink import Uplink

JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=3), inner, max_size=3),
    max_leaves=5,
)


def payload(seq=0, **changes):
    message = Decision(2.0, "calm", "abc", {"Fp1": "good"}, 0.1, 0.2).message(
        device="pi-1", run="r", seq=seq, time=timestamp(time.time())
    )
    return json.dumps(message | changes).encode()


def state(seq=0, **changes):
    return parse("pi-1", "state", payload(seq, **changes))


def episode(reason=None):
    message = Change(1, 40.0, 10.0, 30.0, 0.9, "abc", reason).message(
        device="pi-1", run="r", time=timestamp(0)
    )
    return json.dumps(message).encode()


def take(client, count):
    return [client.get(30) for _ in range(count)]


def brief(event):
    return event.seq if isinstance(event, State) else event


def test_duplicates_are_dropped_holes_reported_and_late_states_delivered(tmp_path):
    with Mosquitto(tmp_path) as broker, Subscriber(broker) as sender, Client(broker.url, "pi-1") as client:
        sender.publish("stresswave/pi-2/status", "online")
        sender.publish("stresswave/pi-1/state", b"{not json")
        for seq in (5, 6, 6, 9, 5):
            sender.publish("stresswave/pi-1/state", payload(seq))
        sender.publish("stresswave/pi-1/backlog", payload(7, backlog=True))
        sender.publish("stresswave/pi-1/status", "offline")
        expected = [BrokerLink(True), 5, 6, Hole("pi-1", "r", 7, 8), 9, 7, Status("pi-1", False)]
        assert list(map(brief, take(client, 7))) == expected
        assert client.malformed == 1
        assert client.get(0) is None


@pytest.mark.parametrize("version", ["3.1.1", "5"])
def test_a_named_session_gets_what_was_sent_while_it_was_away(tmp_path, version):
    with Mosquitto(tmp_path) as broker, Subscriber(broker) as sender:
        with Client(Broker(broker.url, version=version), session="history"):
            pass
        sender.publish("stresswave/pi-1/state", payload(3))
        sender.publish("stresswave/pi-1/status", "online", retain=True)
        with Client(Broker(broker.url, version=version), session="history") as client:
            (kept,) = [event for event in take(client, 4) if isinstance(event, State)]
            sender.publish("stresswave/pi-1/state", payload(4))
            fresh = client.get(30)
    assert (kept.seq, kept.held_s, kept.late) == (3, None, True)
    assert fresh.held_s is not None


def test_under_mqtt_5_a_state_says_how_long_the_broker_kept_it(tmp_path):
    with Mosquitto(tmp_path) as broker:
        with Client(broker.url, session="history"):
            started = time.monotonic()
        device = Uplink(Broker(broker.url), "pi-1", tmp_path / "queue")
        device.start({})
        device.state(json.loads(payload()))
        device.drain(lambda: False)
        device.close()
        time.sleep(2)
        with Client(broker.url, session="history") as client:
            assert 1 <= next(client.states()).held_s <= time.monotonic() - started + 1


def test_a_slow_reader_loses_nothing_with_a_session_and_counts_what_it_loses_without(tmp_path, monkeypatch):
    monkeypatch.setattr(subscriber, "MAX_WAITING", 5)
    with (
        Mosquitto(tmp_path) as broker,
        Subscriber(broker) as sender,
        Client(broker.url, session="history") as lasting,
        Client(broker.url) as passing,
    ):
        for seq in range(30):
            sender.publish("stresswave/pi-1/state", payload(seq))
        wait_for(lambda: passing.dropped == 26)
        assert list(map(brief, take(lasting, 31)))[1:] == list(range(30))


def test_episodes_come_once_and_only_to_those_who_ask(tmp_path):
    with (
        Mosquitto(tmp_path) as broker,
        Subscriber(broker) as sender,
        Client(broker.url, episodes=True) as asking,
        Client(broker.url) as released,
    ):
        for reason in (None, None, "calm", None, "calm"):
            sender.publish("stresswave/pi-1/event", episode(reason))
        sender.publish("stresswave/pi-1/state", payload(0))
        _, began, ended, last = take(asking, 4)
        assert brief(last) == brief(take(released, 2)[1]) == 0
    assert isinstance(began, Episode)
    assert (began.ended, ended.ended, ended.reason, ended.duration_s) == (False, True, "calm", 30)


@pytest.mark.parametrize("version", ["3.1.1", "5"])
def test_large_messages_are_not_kept_and_do_not_block_the_next(tmp_path, version):
    health = {"schema": 1, "device": "pi-1"}
    with (
        Mosquitto(tmp_path) as broker,
        Subscriber(broker, "none") as sender,
        Client(Broker(broker.url, version=version)) as client,
    ):
        for filler in [[{}] * 2000, "x" * 20_000, *["x" * (2**20 + 2000)] * 22, "small"]:
            sender.publish("stresswave/pi-1/health", json.dumps(health | {"filler": filler}))
        event = take(client, 2)[1]
    assert isinstance(event, Health)
    assert event.message["filler"] == "small"


def test_the_holes_that_are_remembered_are_bounded(monkeypatch):
    monkeypatch.setattr(sequence, "MAX_HOLES_IN_ALL", 50)
    tracker = SequenceTracker()
    for number in range(400):
        tracker.admit(state(2 * number, run=str(number // 20)))
    assert 20 <= sum(len(run.unseen) for run in tracker._runs.values()) <= 50


def test_the_client_says_when_the_broker_goes_and_comes_back(tmp_path):
    with Mosquitto(tmp_path) as broker, Client(broker.url) as client:
        assert client.get(30) == BrokerLink(True)
        broker.kill()
        assert "Lost the connection" in client.get(30).problem
        broker.start()
        assert any(event == BrokerLink(True) for event in client)
    assert list(client) == []


def test_no_broker_is_an_error_unless_the_client_is_to_wait():
    url = f"mqtt://127.0.0.1:{free_port()}"
    with pytest.raises(StresswaveError, match="Cannot reach"), Client(url):
        pass
    with Client(url, wait_for_broker=True) as client:
        assert not client.get(30).connected


def test_only_a_recent_state_that_is_not_backlog_is_live():
    assert state().is_live()
    assert not state(backlog=True).is_live()
    assert not state(time=timestamp(time.time() - 3600)).is_live()
    assert state(time="2026-12-18T10:15:02.120Z").time == datetime(2026, 12, 18, 10, 15, 2, 120000, UTC)


@given(st.lists(st.integers(0, 30), min_size=1, max_size=60))
def test_in_any_order_each_state_comes_once_and_every_skip_is_reported(numbers):
    tracker = SequenceTracker()
    events = [event for seq in numbers for event in tracker.admit(state(seq))]
    assert [event.seq for event in events if isinstance(event, State)] == list(dict.fromkeys(numbers))
    reported = {seq for hole in events if isinstance(hole, Hole) for seq in range(hole.first, hole.last + 1)}
    assert set(range(numbers[0], max(numbers))) - set(numbers) <= reported


@pytest.mark.parametrize(
    "changes",
    [
        {"device": "pi-2"},
        {"seq": True},
        {"seq": -1},
        {"p_stress": 1.5},
        {"t": float("nan")},
        {"t": 10**400},
        {"state": "panic"},
        {"run": "\ud800"},
        {"time": "2026-01-01"},
        {"schema": 2},
    ],
)
def test_a_malformed_state_is_ignored(changes):
    assert parse("pi-1", "state", json.dumps(json.loads(payload()) | changes).encode()) is None


@given(
    st.sampled_from([*json.loads(payload()), "channels", "shares", "powers_uv2", "check", "episode"]),
    JSON,
    st.binary(),
)
def test_no_payload_raises(name, value, junk):
    changed = json.dumps(json.loads(episode()) | json.loads(payload()) | {name: value}).encode()
    for kind in ("state", "event", "health", "bands", "traces", "status"):
        for data in (changed, junk, b"[" * 100_000):
            event = parse("pi-1", kind, data)
            assert event is None or event.device == "pi-1"
