import random

import pytest

from stresswave.errors import InputError
from stresswave_host.sittings.pictures import picture_plan, read_pictures
from stresswave_host.sittings.plan import TASKS, Timing, feedback, task_plan


def plan_for(task):
    return task_plan(task, Timing(), random.Random(0))


@pytest.mark.parametrize("task", TASKS)
def test_a_sitting_is_rest_then_alternating_blocks_within_eight_minutes(task):
    plan = plan_for(task)
    assert [block.label for block in plan] == ["rest", *["calm", "stress"] * 4]
    assert sum(block.duration_s + block.lead_in_s for block in plan) < 480
    for calm, stress in zip(plan[1::2], plan[2::2], strict=True):
        assert [cue.at_s for cue in calm.cues] == [cue.at_s for cue in stress.cues]
        assert "eyes open" in calm.instruction
        assert "eyes open" in stress.instruction


def test_answers_are_checked():
    subtraction, stroop = plan_for("mixed")[2:5:2]
    start, step = map(int, subtraction.cues[0].text.split(" − "))
    assert feedback(subtraction, start - 7 * step).startswith("Right: 7 steps")
    assert "went wrong" in feedback(subtraction, start - 7 * step + 1)
    matching = sum(cue.text == cue.ink.upper() for cue in stroop.cues)
    assert 0 < matching < len(stroop.cues) / 2
    assert feedback(stroop, matching).startswith("Right")
    assert feedback(stroop, matching + 1) == f"{matching} matched, not {matching + 1}."


@pytest.fixture
def folder(tmp_path):
    """Sixteen calm and sixteen negative pictures, in a table with the headings of IAPS."""
    folder = tmp_path / "pictures"
    folder.mkdir()
    rows = [f"{7000 + n};5,0;2,5" for n in range(16)] + [f"{3000 + n};1,8;6,9" for n in range(16)]
    for row in rows:
        (folder / f"{row[:4]}.JPG").touch()
    (folder / "ratings.csv").write_text("\n".join(["IAPS;valmn;aromn", *rows, ""]))
    return folder


def add_row(folder, row):
    with (folder / "ratings.csv").open("a") as table:
        print(row, file=table)


def test_the_picture_protocol_is_that_of_the_papers(folder):
    pictures = read_pictures(folder)
    rest, *trials = picture_plan(pictures, Timing(), random.Random(0))
    assert (rest.label, len(trials)) == ("rest", 8)
    assert len({cue.picture for trial in trials for cue in trial.cues}) == 32
    for trial in trials:
        assert (trial.lead_in_s, trial.duration_s, [cue.at_s for cue in trial.cues]) == (10, 12, [0, 3, 6, 9])
        series = {pictures[cue.picture].path.name[0] for cue in trial.cues}
        assert series == {"7" if trial.label == "calm" else "3"}


@pytest.mark.parametrize(
    ("ratings", "label"),
    [
        ("4;3,9", "calm"),
        ("6;1", "calm"),
        ("5;4", None),
        ("2,9;5,1", "stress"),
        ("3;7", None),
        ("2;5", None),
        (";", None),
    ],
)
def test_pictures_are_classed_by_the_papers_limits(folder, ratings, label):
    (folder / "extra.png").touch()
    add_row(folder, f"Extra.png;{ratings}")
    assert {picture.path.name: picture.label for picture in read_pictures(folder)}.get("extra.png") == label


def test_files_outside_the_folder_and_pictures_rated_both_ways_are_left_out(folder):
    (folder.parent / "private.png").touch()
    add_row(folder, "../private.png;5;2\n7000;2;7")
    names = {picture.path.name for picture in read_pictures(folder)}
    assert len(names) == 31
    assert not names & {"private.png", "7000.JPG"}


def test_faulty_picture_sets_get_the_fix(folder):
    for path in sorted(folder.glob("3*"))[3:]:
        path.unlink()
    with pytest.raises(InputError, match="valence below 3 to 3 of the pictures"):
        read_pictures(folder)
    add_row(folder, "7000;55;20")
    with pytest.raises(InputError, match=r"line 34.*1 to 9"):
        read_pictures(folder)
    (folder / "ratings.csv").unlink()
    with pytest.raises(InputError, match="--picture-ratings"):
        read_pictures(folder)
