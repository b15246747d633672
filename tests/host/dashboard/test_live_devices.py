import json

import pytest

from rigs.dashboard import event, health_message, state_message
from stresswave.client import BrokerLink, Status
from stresswave_host.dashboard import live
from stresswave_host.dashboard.live import LiveDevices


@pytest.fixture
def board():
    board = LiveDevices()
    board.take(BrokerLink(True))
    board.take(Status("pi-1", True))
    board.take(event("health", health_message(shares=["traces"])))
    return board


def shown(board):
    device = board.detail("pi-1")
    return device["presence"], device["state"], device["quality"]["Fp1"]


def test_a_state_is_shown_only_while_it_is_current(board, monkeypatch):
    board.take(event("backlog", state_message(backlog=True)))
    assert shown(board) == ("waiting", None, None)
    board.take(event("state", state_message(state="stress")))
    assert shown(board) == ("live", "stress", "good")
    with monkeypatch.context() as later:
        later.setattr(live, "STALE_S", -1)
        assert shown(board) == ("stale", None, None)
    board.take(Status("pi-1", False))
    assert shown(board) == ("offline", None, None)
    board.take(Status("pi-1", True))
    assert shown(board) == ("waiting", None, None)
    board.take(BrokerLink(False, "Lost."))
    assert shown(board) == ("unknown", None, None)


def test_the_fit_needs_two_clean_windows_and_allows_blinks(board):
    def fits_after(word):
        board.take(event("state", state_message(quality={"Fp1": word, "Fp2": "good"})))
        return board.detail("pi-1")["fits"]

    assert [fits_after(word) for word in ("good", "blink", "mains", "good")] == [False, True, False, False]


@pytest.mark.parametrize(
    ("rows", "sfreq"), [([[1e300], [0]], 1e308), ([[1, 2], [3]], 256), ([], 256), ([[], []], 1e-300)]
)
def test_odd_traces_break_nothing(board, rows, sfreq):
    board.take(event("state", state_message()))
    message = state_message(channels=["a", "b"][: len(rows)], sfreq=sfreq, samples_uv=rows)
    for _ in range(2):
        board.take(event("traces", message))
    assert json.loads(json.dumps(board.detail("pi-1"), allow_nan=False))["state"] == "calm"


def test_traces_are_bounded_and_go_when_sharing_stops(board):
    board.take(event("state", state_message()))
    for value in range(10):
        board.take(event("traces", state_message(channels=["Fp1"], sfreq=10, samples_uv=[[value] * 20])))
    assert board.detail("pi-1")["traces"]["samples_uv"] == [[7] * 20 + [8] * 20 + [9] * 20]
    board.take(event("health", health_message(shares=[])))
    assert board.detail("pi-1")["traces"] is None


def test_a_full_board_keeps_live_devices(board, monkeypatch):
    monkeypatch.setattr(live, "MAX_DEVICES", 1)
    assert not board.take(Status("pi-2", True))
    monkeypatch.setattr(live, "STALE_S", -1)
    assert board.take(Status("pi-2", True))
    assert (board.overfull, [device["id"] for device in board.overview()]) == (True, ["pi-2"])
