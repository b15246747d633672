"""Each page of a history is damaged in turn, and the file is cut."""

import os
import time

import pytest

from rigs.dashboard import heard
from stresswave.errors import InputError
from stresswave_host.history.export import csv_pieces
from stresswave_host.history.selection import Selection
from stresswave_host.history.store import History
from stresswave_host.history.summaries import daily_totals

PAGE = 4096
N_STATES = 500


def filled(folder):
    history = History(folder)
    history.set_wearer("pi-1", "Ada", 0)
    history.add(heard(["calm"] * N_STATES, time.time() - 86_400, episode=1))
    return history


def rows(history, **whose):
    return b"".join(csv_pieces(history, Selection(**whose))).splitlines()[1:]


def test_whatever_page_is_bad_the_rest_is_saved_and_the_file_is_kept(tmp_path):
    original = filled(tmp_path)
    data, sound, saved = original.path.read_bytes(), set(rows(original)), []
    for page in range(len(data) // PAGE):
        history = History(tmp_path / str(page), opened=False)
        history.path.parent.mkdir()
        history.path.write_bytes(damaged := data[: page * PAGE] + b"\xff" * PAGE + data[(page + 1) * PAGE :])
        rescue = history.replace_damaged(keep_days=2)
        assert rescue.kept_at.read_bytes() == damaged
        assert sum(day["calm"] for day in daily_totals(history, Selection()).values()) == 2 * rescue.n_states
        saved.append(len(sound & set(rows(history))))
        history.set_wearer("pi-2", "Ben")
        history.add(heard(["stress"], time.time() + 1, "pi-2"))
        assert len(rows(history, wearer="Ben")) == 1, "a newcomer inherits nobody's states"
    # Only the header, the root of the states, and the names of devices and wearers matter to every row.
    assert sum(count < 0.8 * N_STATES for count in saved) <= 4


def test_the_first_part_of_a_cut_file_is_saved(tmp_path):
    path = filled(tmp_path).path
    os.truncate(path, path.stat().st_size - 2 * PAGE - 100)
    with pytest.raises(InputError, match="damaged"):
        History(tmp_path)
    history = History(tmp_path, opened=False)
    assert N_STATES / 2 < history.replace_damaged(keep_days=2).n_states == len(rows(history, wearer="Ada"))


def test_a_file_cut_to_nothing_is_not_taken_for_a_new_one(tmp_path):
    os.truncate(filled(tmp_path).path, 0)
    with pytest.raises(InputError, match="damaged"):
        History(tmp_path)
    assert History(tmp_path, opened=False).replace_damaged(keep_days=2).n_states == 0


def test_a_value_that_cannot_be_a_state_counts_as_damage(tmp_path):
    history = filled(tmp_path)
    with history.transaction() as db:
        db.execute("UPDATE states SET state = 77 WHERE seq = 5")
    with pytest.raises(InputError, match="damaged"):
        rows(history)
    assert history.damaged
    assert history.replace_damaged(keep_days=2).n_states == N_STATES - 1
