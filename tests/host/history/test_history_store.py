import csv
import io
import sqlite3
import time
from contextlib import closing
from datetime import UTC, date, datetime
from zoneinfo import ZoneInfo

import pytest

from rigs.dashboard import event, heard, state_message
from stresswave.errors import InputError
from stresswave_host.history import export
from stresswave_host.history.selection import Selection
from stresswave_host.history.store import History, moment_of
from stresswave_host.history.summaries import daily_totals, minutes

DAY = date(2026, 3, 10)
NOON = datetime(2026, 3, 10, 12, tzinfo=UTC).timestamp()


@pytest.fixture
def history(tmp_path):
    return History(tmp_path)


def exported(history, **whose):
    text = b"".join(export.csv_pieces(history, Selection(**whose))).decode("utf-8-sig")
    return list(csv.DictReader(io.StringIO(text, newline="")))


def test_time_in_each_state_counts_a_repeated_message_once(history):
    states = heard(["calm"] * 20 + ["stress"] * 40 + ["no_signal"], NOON)
    history.add(states)
    history.add(states[:10])
    seconds = daily_totals(history, Selection("pi-1"), UTC)[DAY]
    assert {name: value for name, value in seconds.items() if value} == {
        "calm": 40,
        "stress": 80,
        "no_signal": 2,
    }
    by_minute = [(each["state"], each["p_stress"]) for each in minutes(history, Selection("pi-1"))]
    assert by_minute == [("calm", 0.367), ("stress", 0.9), ("no_signal", None)]


def test_overlapping_windows_count_for_their_hop(history):
    messages = [state_message(seq=n, at=NOON + n / 2, t=2 + n / 2) for n in range(101)]
    history.add([(event("state", message), NOON) for message in messages])
    assert daily_totals(history, Selection(), UTC)[DAY]["calm"] == 2 + 100 * 0.5


def test_days_follow_the_viewers_zone(history):
    nepal = ZoneInfo("Asia/Kathmandu")
    history.add(heard(["calm"] * 30, datetime(2026, 3, 10, 23, 59, 40, tzinfo=nepal).timestamp()))
    assert [day["calm"] for day in daily_totals(history, Selection(), nepal).values()] == [20, 40]
    assert [day["calm"] for day in daily_totals(history, Selection(), UTC).values()] == [60]
    short_day = Selection().between(date(2026, 3, 29), date(2026, 3, 29), ZoneInfo("Europe/Berlin"))
    assert short_day.end_ms - short_day.start_ms == 23 * 3_600_000


@pytest.mark.parametrize(
    ("stamp", "extra", "expected"),
    [
        (NOON - 3, {}, NOON - 3),
        (1000, {}, NOON),
        (1000, {"backlog": True, "age_s": 500}, NOON - 500),
        (NOON - 900, {"backlog": True, "age_s": None}, NOON - 900),
        (NOON + 9e6, {"backlog": True, "age_s": "soon"}, NOON),
        (NOON - 900, {"backlog": True, "age_s": 10**400}, NOON - 900),
    ],
)
def test_a_wrong_device_clock_is_not_believed(stamp, extra, expected):
    assert moment_of(event("state", state_message(at=stamp, **extra)), NOON) == expected


def test_late_states_go_to_whoever_wore_the_device_then(history):
    history.set_wearer("pi-1", "Ada", NOON + 1)
    history.set_wearer("pi-1", "Ben", NOON + 5)
    history.add(heard(["calm"] * 4, NOON))
    assert [row["wearer"] for row in exported(history)] == ["", "Ada", "Ada", "Ben"]
    assert len(exported(history, wearer="ADA")) == 2
    assert history.worn_by() == {"pi-1": "Ben"}


def test_deleting_a_wearer_leaves_no_trace_of_them_and_spares_others(history, tmp_path):
    history.set_wearer("pi-1", "Ben", NOON - 1)
    history.set_wearer("pi-1", "Zoë Quill", NOON + 99)
    history.add(heard(["calm"] * 50, NOON) + heard(["stress"] * 500, NOON + 100, run="hers-only"))
    assert history.delete(Selection(wearer="zoë quill")) == 500
    assert (history.wearers(), history.worn_by()) == (["Ben"], {})
    seconds = daily_totals(history, Selection(), UTC)[DAY]
    assert (seconds["calm"], seconds["stress"]) == (100, 0)
    on_disk = b"".join(path.read_bytes() for path in tmp_path.iterdir())
    assert b"Quill" not in on_disk
    assert b"hers-only" not in on_disk


def test_pruning_removes_only_old_states(history):
    history.add(heard(["stress"] * 3, time.time() - 11 * 86_400) + heard(["calm"], time.time() - 9 * 86_400))
    assert history.prune(10) == 3
    assert [row["state"] for row in exported(history)] == ["calm"]
    assert sum(day["stress"] for day in daily_totals(history, Selection()).values()) == 0


@pytest.mark.parametrize("text", ["=1+1", "+SUM(A1)", "-2+3", "@cmd", '=HYPERLINK("x","a,b")'])
def test_formulas_are_exported_as_text(history, text):
    history.set_wearer("pi-1", text, 0)
    history.add(heard(["calm"], NOON, run=text, model=text))
    (row,) = exported(history)
    assert row["wearer"] == row["run"] == row["model"] == f"'{text}"
    assert (row["time"], row["p_stress"]) == ("2026-03-10T12:00:00.000Z", "0.1")


def test_an_export_in_pieces_has_each_state_once(history, monkeypatch):
    monkeypatch.setattr(export, "_PIECE_ROWS", 3)
    same_moment = [(event("state", state_message("pi-2", seq, at=NOON)), NOON) for seq in range(8)]
    history.add(same_moment + heard(["calm"] * 7, NOON))
    found = [(row["device"], int(row["seq"])) for row in exported(history)]
    assert found == [("pi-1", n) for n in range(7)] + [("pi-2", n) for n in range(8)]


@pytest.mark.parametrize(
    ("change", "words"), [("user_version = 2", "newer"), ("application_id = 1", "not a")]
)
def test_a_newer_or_foreign_file_is_refused(history, tmp_path, change, words):
    with closing(sqlite3.connect(history.path)) as db:
        db.execute(f"PRAGMA {change}")
    with pytest.raises(InputError, match=words):
        History(tmp_path)


def test_a_damaged_file_is_refused_and_left_alone(history, tmp_path):
    history.path.write_bytes(b"not a database" * 100)
    with pytest.raises(InputError, match="damaged"):
        History(tmp_path)
    assert history.path.read_bytes() == b"not a database" * 100
