from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from stresswave.errors import InputError
from stresswave_host.datasets.manifest import Segment
from stresswave_host.labelling.body import Measurement
from stresswave_host.labelling.ratings import Rating, read_ratings
from stresswave_host.labelling.review import Choice, read_review
from stresswave_host.labelling.stages import Verdict
from stresswave_host.labelling.trials import Trial, cut, segments_of


@pytest.fixture
def trials(tmp_path):
    (tmp_path / "a.edf").touch()
    segment = Segment(tmp_path / "a.edf", "anna", "calm")
    return [Trial(segment, start_s, start_s + 30, Measurement()) for start_s in (0.0, 30.0, 60.0, 90.0)]


@pytest.fixture
def read(tmp_path, trials):
    def read(reader, text, encoding="utf-8"):
        (tmp_path / "table.csv").write_text(text, encoding)
        return reader(tmp_path / "table.csv", tmp_path / "manifest.csv", trials)

    return read


@pytest.mark.parametrize(
    ("rating", "says"),
    [
        (Rating(stress=3), "calm"),
        (Rating(stress=4), None),
        (Rating(stress=5), None),
        (Rating(stress=6), "stress"),
        (Rating(arousal=2, valence=5), "calm"),
        (Rating(arousal=7, valence=2), "stress"),
        (Rating(arousal=7, valence=8), None),
        (Rating(arousal=2, valence=1), None),
        (Rating(arousal=8), "stress"),
        (Rating(valence=1), None),
        (Rating(stress=1, arousal=9, valence=1), "calm"),
    ],
)
def test_what_a_rating_says(rating, says):
    assert rating.says == says


def test_a_block_rates_the_trials_whose_middle_it_covers(read):
    text = "Ratings\n\nFile;Start (s);End (s);Stress\nA.EDF;1,5;58;7,5\na.edf;60;90;\na.edf;90;;2\n"
    assert read(read_ratings, text, "utf-16") == [Rating(7.5), Rating(7.5), None, Rating(2)]


def test_a_row_that_fits_no_trial_is_named(read, caplog):
    assert read(read_ratings, "path,stress\na.edf,2\nb.edf,9\n") == [Rating(2)] * 4
    assert "line 3 covers the middle of no trial" in caplog.text


@pytest.mark.parametrize(
    ("reader", "text", "words"),
    [
        (read_ratings, "path,stress\na.edf,70\n", "line 2: stress is 70.*1 to 9"),
        (read_ratings, "path,stress\na.edf,high\n", "line 2.*not a number"),
        (read_ratings, "path,mood\na.edf,3\n", "no column stress or arousal"),
        (read_ratings, "path,stress\na.edf,2\na.edf,8\n", "line 3 and line 2 say different things"),
        (read_ratings, "path,start_s,end_s,stress\na.edf,30,10,2\n", "line 2: start_s must"),
        (read_review, "path,choice\na.edf,maybe\n", "line 2.*keep or drop"),
        (read_review, "path,stress\na.edf,3\n", "no column choice"),
        (read_review, "path,choice,version\na.edf,keep,2\n", "version 2.*Upgrade"),
    ],
)
def test_bad_tables_are_refused(read, reader, text, words):
    with pytest.raises(InputError, match=words):
        read(reader, text)


def test_a_choice_overrules_a_rating(trials):
    assert Verdict(trials[0], Rating(8)).drop.reason == "Labelled calm, but the wearer rated it stress 8 of 9"
    assert Verdict(trials[0], Rating(8), Choice(keep=True)).drop is None
    assert Verdict(trials[0], Rating(1), Choice(False, "sneezed")).drop.reason == "Dropped on review: sneezed"


def test_kept_neighbours_are_joined_again(trials):
    kept = segments_of([trials[0], *trials[2:]])
    assert [(each.start_s, each.end_s) for each in kept] == [(0, 30), (60, 120)]


@given(st.floats(0, 1000), st.floats(0.1, 1000), st.floats(10, 100))
def test_trials_fill_their_line_and_split_no_window(start_s, length_s, trial_s):
    parts = cut(start_s, start_s + length_s, trial_s)
    assert (parts[0][0], parts[-1][1]) == (start_s, start_s + length_s)
    assert all(first[1] == second[0] and first[1] % 2 == 0 for first, second in pairwise(parts))
    assert all(0 < end - start <= 1.5 * trial_s + 2 for start, end in parts)
