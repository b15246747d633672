import gc
import json
import tracemalloc

import pytest

from rigs.dashboard import episode_message, event, health_message, state_message
from stresswave.client import BrokerLink, Status
from stresswave_host.dashboard import live, signals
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


def test_the_heart_sensor_is_shown_only_if_there_is_one_and_only_while_live(board):
    def heart_after(**fields):
        board.take(event("state", state_message(**fields)))
        return board.detail("pi-1")["heart"]

    assert heart_after() is None
    away = {"sensor": "strap", "quality": "absent", "detail": "No strap is in range."}
    board.take(event("health", health_message(heart=away)))
    assert heart_after(heart="absent", signals=["eeg"])["detail"] == away["detail"]
    assert heart_after(heart="good", signals=["eeg", "heart"]) == {
        "quality": "good",
        "votes": True,
        "detail": None,
    }
    board.take(Status("pi-1", False))
    assert board.detail("pi-1")["heart"] is None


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


def test_little_is_kept_of_the_largest_messages(board):
    """At 25 kB each, a full board takes 50 MB."""
    padding = {f"x{n}": [] for n in range(100)}
    tracemalloc.start()
    for name in map("pi-{}".format, range(20)):
        texts = [f"{n:0900}" for n in range(7)]
        board.take(event("health", health_message(name, channels=texts, problems=texts, **padding)))
        for seq in range(3):
            board.take(
                event(
                    "state", state_message(name, seq, quality=dict(zip(texts, texts, strict=True)), **padding)
                )
            )
    gc.collect()
    kept, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert kept / 20 < 25_000


def test_traces_are_kept_for_few_devices_and_first_for_those_that_are_watched(board, monkeypatch):
    def traces_after_sending(name):
        board.take(event("health", health_message(name, shares=["traces"])))
        board.take(event("state", state_message(name)))
        board.take(event("traces", state_message(name, channels=["Fp1"], sfreq=10, samples_uv=[[1]])))
        return board.detail(name)["traces"]

    monkeypatch.setattr(signals, "MAX_DEVICES", 1)
    assert [bool(traces_after_sending(name)) for name in ("pi-1", "pi-2", "pi-2")] == [True, False, True]


def test_an_episode_is_under_way_only_while_live_states_say_so(board):
    board.take(event("event", episode_message(40, 10)))
    board.take(event("backlog", state_message(seq=19, episode=1, backlog=True)))
    assert board.episodes() == []
    board.take(event("state", state_message(seq=20, episode=1)))
    assert [each["seconds"] for each in board.episodes()] == [32]
    board.take(event("state", state_message(seq=21)))
    assert board.episodes() == []
