import csv
import io
import sqlite3
import time
from contextlib import closing
from datetime import UTC, date, datetime
from zoneinfo import ZoneInfo

import pytest

from rigs.dashboard import episode_message, event, health_message, heard, state_message
from stresswave.control.wearers import wearer_id
from stresswave.errors import InputError
from stresswave_host.history import export
from stresswave_host.history.selection import Selection
from stresswave_host.history.store import History
from stresswave_host.history.summaries import daily_totals, days_and_weeks, minutes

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


def times_and_wearers(history):
    return [
        (datetime.fromisoformat(row["time"]).timestamp() - NOON, row["wearer"]) for row in exported(history)
    ]


def late(seq, at, **changes):
    return event("backlog", state_message(seq=seq, at=at, backlog=True, age_s=None, **changes))


@pytest.mark.parametrize("error_s", [0, NOON - 1000, 7 * 86_400], ids=["right", "1970", "a week slow"])
def test_backlog_from_before_a_reboot_gets_its_true_time_and_wearer(history, tmp_path, error_s):
    history.set_wearer("pi-1", "Ada", NOON - 10)
    history.add([(event("state", state_message(at=NOON - error_s)), NOON)])
    history.set_wearer("pi-1", "Ben", NOON + 3000)
    restarted = History(tmp_path)
    restarted.add([(late(seq, NOON - error_s + 2 * seq), NOON + 3600) for seq in (1, 2)])
    assert times_and_wearers(history) == [(0, "Ada"), (2, "Ada"), (4, "Ada")]


def test_backlog_of_unknown_time_goes_to_the_wearer_that_it_names_and_never_to_the_next(history):
    history.set_wearer("pi-1", "Ada", NOON - 10)
    history.set_wearer("pi-1", "Ben", NOON + 3000)
    history.add([(late(0, 1000), NOON + 3600), (late(1, 1002, wearer_id=wearer_id("ada")), NOON + 3601)])
    assert [wearer for _, wearer in times_and_wearers(history)] == ["", "Ada"]


def test_states_follow_the_wearer_that_the_device_names_even_before_the_name_is_known(history):
    history.add(heard(["calm"] * 2, NOON, wearer_id=wearer_id("Ada")))
    assert history.wearers() == []
    ((state, at),) = heard(["calm"], NOON + 4, first_seq=2, wearer_id=wearer_id("Ada"))
    history.store([history.entries.entry(state, at, event("health", health_message(wearer="Ada")))])
    assert history.worn_by() == {"pi-1": "Ada"}
    history.add(heard(["calm"], NOON + 6, first_seq=3))
    assert times_and_wearers(history) == [(0, "Ada"), (2, "Ada"), (4, "Ada"), (6, "")]
    assert (len(exported(history, wearer="Ada")), history.worn_by()) == (3, {})


@pytest.mark.parametrize("named", [{}, {"wearer_id": wearer_id("Ada")}])
def test_states_of_a_deleted_wearer_that_arrive_late_are_not_stored(history, named):
    history.set_wearer("pi-1", "Ada", NOON - 1, on_device=bool(named))
    history.delete(Selection(wearer="Ada"))
    history.add(heard(["stress"] * 3, NOON, episode=1, **named) + heard(["calm"], time.time() + 1, run="new"))
    assert [row["state"] for row in exported(history)] == ["calm"]
    assert history.episodes(Selection()) == []


def announced(t, start_t, reason=None, **changes):
    return [(event("event", episode_message(t, start_t, reason, at=NOON + t, **changes)), NOON + t)]


def test_an_episode_grows_with_its_states_until_its_end_is_heard(history):
    def stored():
        (episode,) = history.episodes(Selection(wearer="Ada"))
        return episode.start_ms / 1000 - NOON, episode.seconds, episode.reason

    history.set_wearer("pi-1", "Ada", NOON)
    history.add(heard(["stress"], NOON + 40, first_seq=19, episode=1) + announced(40, 10))
    assert stored() == (10, 30, None)
    history.add(heard(["stress"] * 10, NOON + 42, first_seq=20, episode=1))
    assert stored() == (10, 50, None)
    history.add(announced(62, 10, "calm", duration_s=44) + announced(40, 10))
    assert stored() == (10, 44, "calm")


def test_days_and_weeks_count_episodes_and_leave_no_signal_out_of_the_time_worn(history):
    history.add(heard(["calm"] * 6 + ["stress"] * 2 + ["poor_signal"] + ["no_signal"] * 50, NOON))
    history.add(announced(200, 100, "calm") + heard(["stress"] * 8, NOON + 86_400, run="next day"))
    history.add(heard(["no_signal"], NOON + 6 * 86_400, run="next week"))
    days, weeks = (
        [
            tuple(map(each.as_dict().get, ("day", "worn_s", "stress_share", "episodes")))
            for each in found.values()
        ]
        for found in days_and_weeks(history, Selection(), UTC)
    )
    assert days == [("2026-03-10", 18, 0.25, 1), ("2026-03-11", 16, 1, 0), ("2026-03-16", 0, None, 0)]
    assert weeks == [("2026-03-09", 34, 0.625, 1), ("2026-03-16", 0, None, 0)]


def test_a_note_is_bounded_and_exported_as_text(history):
    history.add(announced(200, 100, "calm"))
    (episode,) = history.episodes(Selection())
    history.set_note(episode.id, " =1+1\n会议 ")
    for text in ("x" * 501, "\x1b[2J", "\ud800"):
        with pytest.raises(InputError, match="at most 500"):
            history.set_note(episode.id, text)
    (row,) = csv.DictReader(io.StringIO(export.episodes_csv(history, Selection()).decode("utf-8-sig")))
    assert (row["start"], row["note"]) == ("2026-03-10T12:01:40.000Z", "'=1+1 会议")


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
    history.add(heard(["calm"] * 50, NOON) + heard(["stress"] * 500, NOON + 100, model="hers-only"))
    history.add(announced(300, 200, "calm"))
    history.set_note(history.episodes(Selection())[0].id, "a quarrel")
    assert history.delete(Selection(wearer="zoë quill")) == 500
    assert history.episodes(Selection()) == []
    assert (history.wearers(), history.worn_by()) == (["Ben"], {})
    seconds = daily_totals(history, Selection(), UTC)[DAY]
    assert (seconds["calm"], seconds["stress"]) == (100, 0)
    on_disk = b"".join(path.read_bytes() for path in tmp_path.iterdir())
    assert b"Quill" not in on_disk
    assert b"hers-only" not in on_disk
    assert b"quarrel" not in on_disk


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
    ("change", "words"), [("user_version = 3", "newer"), ("application_id = 1", "not a")]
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
