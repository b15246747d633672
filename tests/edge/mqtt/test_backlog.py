"""The queue on a disk that fails: what comes out is whole and in order, and the rest is counted."""

import json
import random
import shutil
import sqlite3
from contextlib import closing

import pytest

from stresswave.decision import Decision
from stresswave.mqtt import backlog, payloads
from stresswave.mqtt.backlog import Backlog
from stresswave.mqtt.salvage import PAGE_BYTES
from stresswave.mqtt.spool import Spool

COUNT = 200
A_PAGE = 18


def state(seq):
    decision = Decision(2.0 * seq, "calm", "5d41402a", {"Fp1": "good", "Fp2": "good"}, 0.1234, 0.2345)
    return payloads.encode(
        decision.message(device="pi-1", run="8f2c01aa", seq=seq, time=payloads.timestamp(seq))
    )


@pytest.fixture
def path(tmp_path):
    return tmp_path / "queue.sqlite"


def fill(path, count=COUNT, limit=10_000):
    queue = Backlog(path, limit)
    for seq in range(count):
        queue.add(float(seq), state(seq))
    queue.save()
    return queue


def fill_in_format_1(path):
    with closing(sqlite3.connect(path)) as db, db:
        db.execute("PRAGMA journal_mode=WAL")
        db.execute("CREATE TABLE states (id INTEGER PRIMARY KEY, born REAL, payload BLOB, boot TEXT)")
        db.execute("PRAGMA user_version=1")
        rows = [(seq + 1, seq + 0.5, state(seq), "0a1b2c3d") for seq in range(COUNT)]
        db.executemany("INSERT INTO states VALUES (?, ?, ?, ?)", rows)


def empty(queue):
    """Deliver everything, and return the numbers of the states."""
    seqs, last = [], 0
    while entries := queue.after(last, 20):
        for entry in entries:
            seqs.append(json.loads(entry.payload)["seq"])
            assert entry.payload == state(seqs[-1])
            queue.losses.deliver(last := entry.id)
        queue.remove_through(last)
    queue.losses.write_off()
    queue.close()
    assert seqs == sorted(set(seqs))
    return seqs


def damaged_copies(path, changes):
    whole = path.read_bytes()
    for number, change in enumerate(changes(whole)):
        folder = path.parent / str(number)
        folder.mkdir()
        (folder / path.name).write_bytes(change)
        if path.with_suffix(".mark").exists():
            shutil.copy(path.with_suffix(".mark"), folder)
        yield Backlog(folder / path.name, 10_000)


def each_page_ruined(whole):
    dice = random.Random(0)
    for start in range(0, len(whole), PAGE_BYTES):
        yield (
            whole[:start]
            + (dice.randbytes if start % 8192 else bytes)(PAGE_BYTES)
            + whole[start + PAGE_BYTES :]
        )


def cuts(whole):
    return (whole[:size] for size in (0, 50, 4096, 9000, len(whole) // 2, len(whole) - 4096, len(whole) - 1))


def flipped_bits(whole):
    dice = random.Random(0)
    for at in [18, 19, 60, 4096 + 4, 8192 + 4, *dice.sample(range(len(whole)), 40)]:
        yield whole[:at] + bytes([whole[at] ^ 1 << dice.randrange(4, 8)]) + whole[at + 1 :]


@pytest.mark.parametrize("changes", [each_page_ruined, flipped_bits])
def test_damage_costs_one_page_at_most_and_is_counted_and_said(path, changes):
    fill(path).close()
    for queue in damaged_copies(path, changes):
        n_lost = COUNT - len(empty(queue))
        assert queue.losses.total == n_lost <= A_PAGE
        assert queue.attached
        assert not n_lost or f"{n_lost} states were lost" in queue.problems[0]


def test_a_cut_file_keeps_its_beginning_and_the_rest_is_counted(path):
    fill(path).close()
    left = []
    for queue in damaged_copies(path, cuts):
        left.append(len(empty(queue)))
        assert queue.losses.total == COUNT - left[-1]
        assert queue.problems
    assert left[4] > COUNT / 3
    assert left[-1] == COUNT - 1


def test_a_loss_is_counted_by_each_start_until_the_broker_has_been_reached(path):
    fill(path, 130, limit=100).close()
    for _ in range(2):
        (queue := Backlog(path, 100)).close()
        assert queue.losses.total == 30
    assert empty(Backlog(path, 100)) == list(range(30, 130))
    assert Backlog(path, 100).losses.total == 0


def test_a_row_that_changed_into_another_valid_state_is_not_sent(path):
    fill(path).close()
    path.write_bytes(path.read_bytes().replace(state(77), state(77).replace(b"0.1234", b"0.9234")))
    queue = Backlog(path, 1000)
    assert set(range(COUNT)) - set(empty(queue)) == {77}
    assert queue.losses.total == 1
    assert path.with_suffix(".damaged").exists()


def test_rows_that_are_only_in_the_log_survive_the_damage_of_the_file(path, tmp_path):
    killed = fill(path)
    copy = shutil.copytree(tmp_path, tmp_path / "copy", ignore=shutil.ignore_patterns("*-shm")) / path.name
    killed.close()
    copy.write_bytes(b"not a database" * 100)
    assert empty(Backlog(copy, 1000)) == list(range(COUNT))


def test_a_queue_of_format_1_opens_whole_and_its_losses_are_estimated(path):
    fill_in_format_1(path)
    for queue in damaged_copies(path, lambda whole: [*each_page_ruined(whole), whole[: len(whole) // 2]]):
        n_lost = COUNT - len(empty(queue))
        assert abs(queue.losses.total - n_lost) <= A_PAGE
        assert bool(queue.losses.total) == bool(n_lost)
    assert empty(Backlog(path, 1000)) == list(range(COUNT))


def test_a_damaged_row_of_format_1_is_not_sent(path):
    fill_in_format_1(path)
    path.write_bytes(path.read_bytes().replace(state(77), state(77).replace(b"calm", b"ca1m")))
    queue = Backlog(path, 1000)
    assert (len(empty(queue)), queue.losses.total) == (COUNT - 1, 1)


def test_a_full_disk_keeps_the_newest_in_memory_until_there_is_room(path, monkeypatch, caplog):
    monkeypatch.setattr(backlog, "MEMORY_LIMIT", 10)
    queue = fill(path, 0)
    queue._spool._db.execute("PRAGMA max_page_count=2")
    for seq in range(60):
        queue.add(0.0, state(seq))
        queue.save()
    assert caplog.text.count("disk is full") == len(queue.problems) == 1
    assert queue.n_unsaved == 10
    queue._spool._db.execute("PRAGMA max_page_count=1000")
    queue.save()
    assert not queue.problems
    seqs = empty(queue)
    assert (seqs[0], seqs[-10:]) == (0, list(range(50, 60)))
    assert queue.losses.total == 60 - len(seqs) > 0


@pytest.mark.parametrize("first_failing", range(5))
@pytest.mark.parametrize("n_failing", [1, 100])
def test_whichever_write_fails_the_next_start_accounts_for_every_state(
    path, monkeypatch, first_failing, n_failing
):
    add, calls = Spool.add, iter(range(1000))

    def failing(*arguments):
        if first_failing <= next(calls) < first_failing + n_failing:
            raise OSError(None, "disk I/O error")
        add(*arguments)

    with monkeypatch.context() as patch:
        patch.setattr(Spool, "add", failing)
        queue = fill(path, 0)
        for seq in range(5):
            queue.add(0.0, state(seq))
            queue.save()
        queue.close()
    queue = Backlog(path, 1000)
    assert len(empty(queue)) == 5 - queue.losses.total == (5 if n_failing == 1 else first_failing)


def test_a_folder_that_comes_back_takes_what_waited_in_memory_after_what_it_held(tmp_path):
    folder, away = tmp_path / "state", tmp_path / "away"
    fill(folder / "queue.sqlite", 3).close()
    folder.rename(away)
    folder.touch()
    queue = Backlog(folder / "queue.sqlite", 1000)
    queue.add(0.0, state(3))
    assert "wait in memory" in queue.problems[0]
    folder.unlink()
    away.rename(folder)
    assert queue.attach()
    assert (empty(queue), queue.problems) == ([0, 1, 2, 3], [])


def test_damage_with_no_room_for_a_repair_leaves_the_file_for_later(path, monkeypatch):
    def no_room(*_):
        raise OSError(None, "database or disk is full")

    fill(path).close()
    path.write_bytes(path.read_bytes().replace(state(5), bytes(len(state(5)))))
    monkeypatch.setattr(backlog, "rebuild", no_room)
    queue = Backlog(path, 1000)
    queue.add(0.0, state(COUNT))
    assert empty(queue) == [COUNT]
    monkeypatch.undo()
    queue = Backlog(path, 1000)
    assert (len(empty(queue)), queue.losses.total) == (COUNT - 1, 1)


def test_what_a_run_without_its_file_could_not_keep_is_counted_by_the_next(path, monkeypatch):
    def unusable(_):
        raise OSError(None, "disk I/O error")

    fill(path, 3).close()
    with monkeypatch.context() as patch:
        patch.setattr(backlog, "Spool", unusable)
        fill(path, 7).close()
    queue = Backlog(path, 1000)
    assert (empty(queue), queue.losses.total) == ([0, 1, 2], 7)


def test_a_queue_from_a_newer_release_is_left_untouched(path):
    with closing(sqlite3.connect(path)) as db:
        db.execute("PRAGMA user_version=3")
    before = path.read_bytes()
    queue = fill(path, 2)
    assert "newer Stresswave" in queue.problems[0]
    assert empty(queue) == [0, 1]
    assert path.read_bytes() == before
