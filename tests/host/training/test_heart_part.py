"""The heart's part: trained, packed, self-tested and evaluated."""

import io
import zipfile
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from rigs import manifests
from stresswave.errors import InputError
from stresswave.model import load_model, model_from_bytes
from stresswave.model.bundle import read_index
from stresswave.model.shipped import NAMES, shipped_path
from stresswave.signal import WINDOW_S
from stresswave_host.evaluation import wording
from stresswave_host.evaluation.evaluate import evaluate
from stresswave_host.training.corpus import corpus_for
from stresswave_host.training.recipes import get_recipe
from stresswave_host.training.train import train_heart, train_on, training_rests

RECIPE = replace(get_recipe("default"), hop_s=WINDOW_S, n_augmented=0)


@cache
def corpus():
    return corpus_for(manifests.segments(), RECIPE, channels=["Fp1", "ECG"], heart="ecg")


def eeg_only():
    return replace(corpus(), heart=None, bpm=None)


def test_the_heart_adds_a_part_and_leaves_the_eegs_as_they_were():
    both, plain = train_on(corpus(), RECIPE), train_on(eeg_only(), RECIPE)
    assert ([head.spec for head in both.heads], plain.heart) == ([head.spec for head in plain.heads], None)
    assert both.heart.spec["classifier"]["kind"] == "m2cgen"
    assert both.heart.log_odds(70, 70) < -1 < 1 < both.heart.log_odds(82, 70)


def test_every_shipped_model_carries_the_same_part():
    first, *others = (read_index(shipped_path(name).read_bytes())["heart"] for name in NAMES)
    assert all(each == first for each in others)


@pytest.mark.parametrize(
    ("code", "words"),
    [("input[0] * 2.0", "self-test failed on the heart"), ("1.0 / (input[0] - input[0])", "cannot be used")],
)
def test_a_changed_heart_part_is_refused(code, words):
    changed = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(load_model("fp1").data)) as old, zipfile.ZipFile(changed, "w") as new:
        for name in old.namelist():
            new.writestr(
                name, f"def score(input):\n    return {code}\n" if name == "heart.py" else old.read(name)
            )
    with pytest.raises(InputError, match=words):
        model_from_bytes(changed.getvalue())


def test_a_pulse_that_falls_under_stress_says_nothing_and_a_missing_one_is_an_error():
    rests = training_rests(corpus())
    part = train_heart(replace(corpus(), bpm=6000 / corpus().bpm), rests)
    assert [part.log_odds(bpm, 70) for bpm in (50, 70, 100)] == pytest.approx([0, 0, 0], abs=0.01)
    with pytest.raises(InputError, match="steady heart rate"):
        train_heart(replace(corpus(), bpm=corpus().bpm * np.nan), rests)


def test_the_signals_are_scored_side_by_side_on_people_who_were_left_out():
    both, plain = evaluate(corpus(), RECIPE, "baseline"), evaluate(eeg_only(), RECIPE, "baseline").summary()
    summary = both.summary()
    assert "heart" not in plain
    assert summary["heart"]["eeg_alone"].items() <= plain.items()
    assert summary["balanced_accuracy"] > plain["balanced_accuracy"] + 0.03
    assert summary["heart"]["heart_alone"]["balanced_accuracy"] > 0.8
    assert [row[0] for row in wording.signal_rows(summary)] == ["EEG alone", "heart alone", "both"]

    first = corpus().subject == 0
    spoilt = evaluate(
        replace(corpus(), bpm=np.where(first, 6000 / corpus().bpm, corpus().bpm)), RECIPE, "baseline"
    )
    assert [a.part.spec == b.part.spec for a, b in zip(both.hearts, spoilt.hearts, strict=True)] == [
        True,
        False,
        False,
        False,
    ]


def test_only_a_person_whose_rest_is_known_gets_a_vote():
    new, personal = (evaluate(corpus(), RECIPE, each).summary(checks=False) for each in ("new", "personal"))
    assert (new["heart"]["voted"], new["balanced_accuracy"]) == (
        0,
        new["heart"]["eeg_alone"]["balanced_accuracy"],
    )
    assert personal["heart"]["voted"] > 0.9
