"""States go through the device's own marking and the client's own parsing, under clocks that are wrong."""

import json
from dataclasses import replace

import pytest

from rigs.device import assert_valid
from stresswave.client.clocks import DeviceClocks
from stresswave.client.parsing import parse
from stresswave.decision import Decision
from stresswave.mqtt import late, payloads
from stresswave.mqtt.queue_rows import Entry
from stresswave.mqtt.spool import uptime

START = 1_800_000_000.0
DAY = 86_400.0
NOW = START + 3 * DAY
ERRORS = {"right": 0.0, "1970": -START + 30, "slow": -7 * DAY, "fast": 7 * DAY}
wrong_clocks = pytest.mark.parametrize("error", ERRORS.values(), ids=ERRORS)


def payload(t, error, run="a"):
    stamp = payloads.timestamp(START + t + error)
    return payloads.encode(
        Decision(t, "no_signal", "m").message(device="pi-1", run=run, seq=int(t), time=stamp)
    )


def after_reboot(made, monkeypatch, error_now=0.0):
    """`made` has the time, the clock's error and the run of each state that was queued in one boot."""
    entries = [Entry(int(t), t + 40, payload(t, error, run), "before") for t, error, run in made]
    with monkeypatch.context() as patch:
        patch.setattr(late.time, "time", lambda: NOW + error_now)
        sent = [late.marked(entry, {"before": (entries[0], entries[-1])}, uptime()) for entry in entries]
    assert_valid("state", json.loads(sent[0]))
    return [parse("pi-1", "backlog", each) for each in sent]


def having_heard(error):
    clocks = DeviceClocks()
    assert clocks.place(parse("pi-1", "state", payload(100, error)), START + 100) == (
        START + 100,
        START + 100,
    )
    return DeviceClocks(clocks.dump())


def assert_placed(clocks, states):
    for state in states:
        placing = clocks.place(state, NOW)
        assert placing.exact
        assert placing.time == pytest.approx(START + state.t, abs=0.01)


@wrong_clocks
@pytest.mark.parametrize("error_now", [0.0, ERRORS["1970"] - 3 * DAY, -10 * DAY])
def test_a_boot_that_was_heard_live_is_placed_exactly_with_its_later_runs(error, error_now, monkeypatch):
    made = [(96, error, "a"), (200, error, "a"), (900, error, "b")]
    assert_placed(having_heard(error), after_reboot(made, monkeypatch, error_now) * 2)


@wrong_clocks
def test_a_clock_that_was_set_during_the_boot_corrects_the_states_before(error, monkeypatch):
    states = after_reboot([(200, error, "a"), (300, 0, "a")], monkeypatch)
    assert_placed(having_heard(error), states)
    assert_placed(DeviceClocks(), states)


@pytest.mark.parametrize("name", ["1970", "slow", "fast"])
def test_a_boot_that_was_never_heard_gets_bounds_and_keeps_its_spacing(name, monkeypatch):
    clocks, made = having_heard(0.0), [(t, ERRORS[name], "b") for t in (1000, 1600)]
    first, last = (clocks.place(state, NOW) for state in after_reboot(made, monkeypatch))
    assert not first.exact
    assert first.earliest == pytest.approx(START + 100, abs=1)
    assert (first.time, last.time) == pytest.approx((NOW - 600, NOW), abs=1)


@wrong_clocks
def test_what_the_broker_kept_is_placed_when_it_was_decided(error):
    state = parse("pi-1", "state", payload(500, error))
    assert_placed(DeviceClocks(), [replace(state, held_s=NOW - START - 500)])
    assert_placed(having_heard(error), [replace(state, held_s=None)])


@wrong_clocks
def test_backlog_of_a_device_that_says_nothing_of_its_boot_is_placed_by_its_run(error):
    message = json.loads(payload(500, error)) | {"backlog": True, "age_s": None}
    assert_placed(having_heard(error), [parse("pi-1", "backlog", payloads.encode(message))])


@pytest.mark.parametrize("saved", ["", "[]", '{"format": 1, "clocks": {"pi-1": [1]}}', '{"format": 9}'])
def test_unreadable_memory_is_learnt_anew(saved):
    assert DeviceClocks(saved).dump() == DeviceClocks().dump()
