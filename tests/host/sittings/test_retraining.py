import json
import os
from contextlib import closing
from dataclasses import replace
from itertools import islice

import numpy as np
import pytest

from rigs.eeg import FIVE
from rigs.sittings import journal_of, save_sitting
from stresswave.cli.main import main
from stresswave.errors import InputError
from stresswave.heart import HeartReport
from stresswave.model import load_model
from stresswave.recorder import Recorder
from stresswave.sources.simulated.synthetic import synthetic_eeg
from stresswave.stream import StreamInfo
from stresswave_host.datasets.manifest import read_manifest
from stresswave_host.sittings.comparison import Comparison, RoundResult, Score
from stresswave_host.sittings.holdout import make_rounds
from stresswave_host.sittings.manifests import stretches
from stresswave_host.sittings.wearers import Wearer

MADE = "2026-03-10T10:00:00+00:00"


@pytest.fixture
def ada(tmp_path):
    return Wearer(tmp_path, "Ada")


def rounds_of(wearer, *journals, seen=()):
    return make_rounds(list(stretches(wearer, journals)), seen)


def test_one_day_is_scored_on_whole_pairs_of_blocks(ada):
    kind, rounds = rounds_of(ada, journal_of(ada, "2026-03-10", [10] * 8))
    assert kind == "blocks"
    assert [[each.take.block for each in one.test] for one in rounds] == [[1, 2], [3, 4], [5, 6]]
    assert [each.take.block for each in rounds[1].train] == [0, 1, 2, 5, 6, 7]
    assert [each.take.block for each in rounds[1].context] == [0, 3, 4]


def test_several_days_are_scored_with_the_whole_day_left_out(ada):
    days = [("2026-03-10", 10), ("2026-03-10", 15), ("2026-03-11", 10)]
    kind, rounds = rounds_of(ada, *(journal_of(ada, day, [10] * 5, hour=hour) for day, hour in days))
    assert (kind, [(one.name, len(one.test)) for one in rounds]) == (
        "day",
        [("2026-03-10", 8), ("2026-03-11", 4)],
    )
    for one in rounds:
        assert one.name not in {each.journal.day.isoformat() for each in one.train}


def test_what_the_current_model_was_trained_on_is_not_scored(ada):
    old, new = (journal_of(ada, "2026-03-10", [10] * 5, hour=hour) for hour in (10, 15))
    _, rounds = rounds_of(ada, old, new, seen=[old.id])
    assert {each.journal.id for one in rounds for each in one.test} == {new.id}
    with pytest.raises(InputError, match="already"):
        rounds_of(ada, old, new, seen=[old.id, new.id])
    with pytest.raises(InputError, match="two calm and two stress"):
        rounds_of(ada, journal_of(ada, "2026-03-10", [10] * 4))


@pytest.mark.parametrize(
    ("current", "new", "n_windows", "verdict"),
    [
        ([0.7, 0.7], [0.85, 0.85], 80, "better"),
        ([0.7, 0.7], [0.85, 0.85], 8, "no_better"),
        ([0.7, 0.7], [0.72, 0.72], 9000, "no_better"),
        ([0.7, 0.7], [1.0, 0.69], 80, "no_better"),
        ([0.3, 0.3], [0.55, 0.55], 80, "no_better"),
        ([0.9, 0.9], [0.7, 0.7], 80, "worse"),
    ],
)
def test_only_a_clear_and_steady_gain_is_called_better(current, new, n_windows, verdict):
    rounds = [RoundResult("", n_windows, Score(a, a), Score(b, b)) for a, b in zip(current, new, strict=True)]
    comparison = Comparison("Ada", "pi-1", MADE, "a", "device", "b", "blocks", [], rounds, [])
    assert comparison.verdict == verdict
    assert comparison.sentence().startswith(f"The new model is {verdict.replace('_', ' ')}:")


@pytest.mark.parametrize(("current", "new"), [(0.52, 0.55), (0.58, 0.4), (0.3, 0.55)])
def test_two_models_near_chance_are_not_called_worth_keeping(current, new):
    rounds = [RoundResult("", 80, Score(current, current), Score(new, new))] * 2
    said = Comparison("Ada", "pi-1", MADE, "a", "device", "b", "blocks", [], rounds, []).sentence()
    assert "Neither works" in said
    assert "Fit the headset again" in said
    assert "keep the current" not in said.lower()


def simulated_blocks(levels, seed):
    def block(level, index):
        pieces = synthetic_eeg(FIVE, 250, level=lambda _: level, seed=100 * seed + index)
        return np.hstack([piece.samples_uv for piece in islice(pieces, 16)])

    return [block(level, index) for index, level in enumerate(levels)]


def retrained(wearer, capsys, *flags):
    assert main(["retrain", wearer.name, "--data-dir", str(wearer.data_dir), "--json", *map(str, flags)]) == 0
    return json.loads(capsys.readouterr().out)


def test_a_wearer_who_responds_the_other_way_gets_a_better_model_from_two_days(ada, tmp_path, capsys):
    for seed, day in enumerate(["2026-03-10", "2026-03-11"]):
        save_sitting(ada, day, simulated_blocks([1, 1, 0, 1, 0], seed), 250, simulated=True)
    result = retrained(ada, capsys, "--current", "five", "--out", tmp_path / "ada.swm")
    assert (result["verdict"], result["held_out"], len(result["rounds"])) == ("better", "day", 2)
    assert result["current"]["single"] < 0.6 < 0.9 < result["new"]["single"]
    assert "simulated" in result["cautions"][0]
    model = load_model(tmp_path / "ada.swm")
    assert (model.id, model.card["sittings"]) == (result["new_model"], result["sittings"])
    assert "Ada" not in json.dumps(model.card)
    assert len(read_manifest(ada.folder / "manifest.csv")) == 10


def test_labels_that_hold_in_only_one_pair_of_blocks_score_no_gain(ada, capsys):
    """The two pairs contradict each other, so only a model that had seen its test blocks could do well."""
    save_sitting(ada, "2026-03-09", simulated_blocks([0, 0, 1], 1), 250, simulated=False)
    journal = save_sitting(ada, "2026-03-10", simulated_blocks([0.5, 0, 1, 1, 0], 0), 250, simulated=True)
    for take in journal.takes:
        take.ratings = {"stress": 3}
    journal.save(ada.sitting_folder(journal.id))
    result = retrained(ada, capsys)
    assert result["verdict"] != "better"
    assert result["new"]["single"] < 0.3
    assert (result["sittings"], result["current_origin"]) == ([journal.id], "shipped")
    for words in ("from one day", "rated no higher", "another kind of signal", "shipped model stands in"):
        assert words in " ".join(result["cautions"])


def test_electrodes_with_no_shipped_model_get_one_from_nothing_despite_damaged_sittings(ada, capsys):
    blocks = [block[:2] for block in simulated_blocks([0, 0, 1, 0, 1], 0)]
    good, cut, unreadable = (
        save_sitting(ada, "2026-03-10", blocks, 250, channels=["C3", "C4"], hour=hour)
        for hour in (10, 11, 12)
    )
    os.truncate(ada.sitting_folder(cut.id) / "signal.edf", 100)
    os.truncate(ada.sitting_folder(unreadable.id) / "sitting.json", 100)
    result = retrained(ada, capsys)
    assert (result["current_origin"], result["current_model"], result["verdict"]) == ("none", None, "better")
    assert result["sittings"] == [good.id]
    assert sum("damaged" in text for text in result["cautions"]) == 2
    assert load_model(result["path"]).channels == ("C3", "C4")


def test_a_strap_that_was_recorded_is_trained_on_and_scored(ada, capsys):
    """The EEG is the same in every block, so only the heart can tell them apart."""
    journal = journal_of(ada, "2026-03-10", [16] * 5)
    journal.spans = [replace(span, file="signal.bdf") for span in journal.spans]
    journal.save(folder := ada.sitting_folder(journal.id))
    with closing(Recorder(folder, live=False, heart="strap")) as recorder:
        recorder.start(name="signal.bdf")
        recorder.feed(StreamInfo(FIVE, 250))
        for block, bpm in enumerate([60, 60, 68, 60, 68]):
            for second, piece in enumerate(islice(synthetic_eeg(FIVE, 250, level=lambda _: 0), 16)):
                recorder.feed(HeartReport(16 * block + second + 0.5, (60 / bpm,)))
                recorder.feed(piece)
    result = retrained(ada, capsys)
    assert result["new"]["single"] > 0.75
    assert "--heart" in " ".join(result["cautions"])
    assert load_model(result["path"]).heart.spec != load_model("five").heart.spec


def test_a_misspelt_wearer_is_told_who_there_is(ada, capsys):
    journal = journal_of(ada, "2026-03-10", [10])
    journal.save(ada.sitting_folder(journal.id))
    assert main(["retrain", "Adda", "--data-dir", str(ada.data_dir)]) == 2
    assert "There are sittings of: Ada." in capsys.readouterr().err
