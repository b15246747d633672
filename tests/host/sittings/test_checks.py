"""The check, on made-up states. tests/host/dashboard/test_first_day.py has it with a real device."""

import random
import time

import pytest

from rigs.dashboard import event, health_message, state_message
from stresswave.errors import StresswaveError
from stresswave_host.history.store import History
from stresswave_host.sittings.check_runner import CheckRunner
from stresswave_host.sittings.checks import checks_of
from stresswave_host.sittings.plan import Timing, check_plan
from stresswave_host.sittings.switching import switch_wearer
from stresswave_host.sittings.wearers import Wearer


@pytest.fixture
def ada(tmp_path):
    return Wearer(tmp_path, "Ada")


def checked(wearer, *blocks, **changes):
    """Each block is the states that arrive while it is shown."""
    runner = CheckRunner(
        wearer, None, event("health", health_message()), check_plan(Timing(), random.Random(0))
    )
    numbers = iter(range(10_000))
    for index, states in enumerate(blocks):
        runner.observe(event("state", state_message(seq=next(numbers), state="stress")))
        runner.shown(index, 0, time.monotonic())
        for state in states:
            runner.observe(event("state", state_message(seq=next(numbers), state=state, **changes)))
            runner.observe(event("state", state_message("pi-2", state="stress")))
        runner.ended(index, time.monotonic(), complete=True)
        if runner.phase == "rating":
            runner.rate(index, {"stress": 7})
    runner.stop()
    runner.wait()
    return runner


def test_a_check_takes_about_four_minutes():
    plan = check_plan(Timing(), random.Random(0))
    assert [block.label for block in plan] == ["calm", "stress", "calm"]
    assert 210 < sum(block.duration_s + block.lead_in_s for block in plan) < 250


def test_only_the_windows_inside_a_block_are_scored(ada):
    rest, task = ["stress"] + ["calm"] * 29, ["calm"] + ["stress"] * 30 + ["calm"] * 10 + ["poor_signal"] * 4
    check = checked(ada, rest, task, rest).result
    assert (check.score, check.verdict, check.n_rejected) == (0.875, "works", 4)
    assert checks_of(ada) == [check]


@pytest.mark.parametrize(
    "blocks",
    [["stress"] * 3, ["calm"] * 3, ["calm", "calm", "stress"], ["stress", "calm", "stress"]],
    ids=["always stress", "never stress", "drift", "reversed"],
)
def test_a_model_that_does_not_follow_the_task_fails(ada, blocks):
    check = checked(ada, *([state] * 30 for state in blocks)).result
    assert check.verdict == "fails"
    assert "Record a sitting" in " ".join(check.advice())


@pytest.mark.parametrize(
    ("blocks", "changes", "words"),
    [
        (["calm", "stress"], {}, "ended early"),
        (["calm", "poor_signal", "calm"], {}, "Block 2 had 0 clean"),
        (["calm", "stress", "calm"], {"backlog": True}, "Block 1 had 0 clean"),
        (["calm", "stress", "calm"], {"model": "other"}, "model changed"),
    ],
)
def test_there_is_no_score_without_the_evidence(ada, blocks, changes, words):
    runner = checked(ada, *([state] * 30 for state in blocks), **changes)
    assert words in runner.failure
    assert checks_of(ada) == []


def test_a_check_that_cannot_be_saved_is_still_shown(ada):
    ada.folder.parent.write_text("in the way")
    view = checked(ada, ["calm"] * 30, ["stress"] * 30, ["calm"] * 30).view()
    assert view["check"]["score"] == 1
    assert "could not be saved" in view["notes"][0]["text"]


def test_a_wearer_is_never_changed_silently_where_the_device_cannot_be_told(ada, tmp_path):
    history = History(tmp_path)
    switch = switch_wearer(ada, "pi-1", event("health", health_message()), None, history)
    assert "model and baseline were not changed" in switch.message
    assert history.worn_by() == {"pi-1": "Ada"}
    bens = health_message("pi-2", wearer="Ben", check={"status": "personal", "score": None, "time": None})
    with pytest.raises(StresswaveError, match="still set to Ben"):
        switch_wearer(ada, "pi-2", event("health", bens), None, history)
    assert history.worn_by() == {"pi-1": "Ada"}
