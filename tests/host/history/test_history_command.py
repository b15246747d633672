import json
from datetime import datetime

import pytest

from rigs.dashboard import heard
from rigs.sittings import journal_of
from stresswave.cli.main import main
from stresswave_host.history.store import History
from stresswave_host.sittings.wearers import Wearer


@pytest.fixture
def command(tmp_path, capsys):
    history = History(tmp_path)
    history.set_wearer("pi-1", "Ada", 0)
    history.add(heard(["calm"] * 45, datetime(2026, 3, 10, 12).timestamp()))
    history.add(heard(["stress"] * 5, datetime(2026, 3, 11, 12).timestamp(), "pi-2"))

    def run(*arguments):
        return main(["history", *arguments, "--data-dir", str(tmp_path)]), *capsys.readouterr()

    return run


def test_the_summary_gives_each_day(command):
    assert command()[1].splitlines()[1].split()[:3] == ["2026-03-10", "0:01:30", "0:00:00"]
    (day,) = json.loads(command("--from", "2026-03-11", "--json")[1])
    assert (day["day"], day["seconds"]["stress"]) == ("2026-03-11", 10)


def test_export_writes_the_chosen_states(command, tmp_path):
    assert command("export", "--wearer", "ada", "--out", str(tmp_path / "out.csv"))[0] == 0
    assert len((tmp_path / "out.csv").read_text().splitlines()) == 1 + 45


def test_deleting_a_wearer_takes_their_sittings_and_says_what_is_left(command, tmp_path):
    ada = Wearer(tmp_path, "Ada")
    journal = journal_of(ada, "2026-03-10", [10], files=["a.bdf"])
    journal.save(ada.sitting_folder(journal.id))
    code, out, _ = command("delete", "--wearer", "Ada", "--yes")
    assert (code, ada.folder.exists()) == (0, False)
    assert "45 states, 1 sittings" in out
    assert "pi-1 may still hold a.bdf" in out
    assert History(tmp_path).devices() == ["pi-2"]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["delete", "--wearer", "Ada"], "--yes"),
        (["delete", "--yes"], "Say what to delete"),
        (["delete", "--yes", "--wearer", "Adda"], "It has: Ada"),
        (["delete", "--yes", "--wearer", "Ada", "--to", ""], "not a day"),
        (["--device-id", "pi-9"], "pi-1, pi-2"),
        (["--from", "10/03/2026"], "like 2026-12-18"),
        (["--from", "2026-03-11", "--to", "2026-03-10"], "Swap"),
    ],
)
def test_mistakes_get_the_fix_and_delete_nothing(command, tmp_path, arguments, words):
    code, _, error = command(*arguments)
    assert code == 2
    assert words in error
    assert History(tmp_path).devices() == ["pi-1", "pi-2"]
