from dataclasses import replace

import numpy as np
import pytest

from rigs import body, needs
from stresswave_host.choices import HEART_RATE, PULSE, SKIN
from stresswave_host.datasets import eegmat
from stresswave_host.datasets.manifest import read_manifest
from stresswave_host.labelling.body import Measurement
from stresswave_host.labelling.body_labels import ask_body
from stresswave_host.labelling.ratings import Rating
from stresswave_host.labelling.review import Choice
from stresswave_host.labelling.stages import judge
from stresswave_host.labelling.svm import winner
from stresswave_host.labelling.trials import load_trials


def changed(trial, **segment):
    return replace(trial, segment=replace(trial.segment, **segment))


def p_stress(trials, **options):
    return [body_label.p_stress for body_label in ask_body(trials, **options).of_trials]


@pytest.mark.parametrize(
    ("probabilities", "expected"),
    [
        ((0.71, 0.29), "calm"),
        ((0.1, 0.9), "stress"),
        ((0.7, 0.3), None),
        ((0.8, 0.6), None),
        ((0.5, 0.5), None),
    ],
)
def test_the_decision_logic(probabilities, expected):
    assert winner(np.array(probabilities)) == expected


def test_wrong_labels_are_dropped_although_people_differ_more_than_classes():
    trials = body.trials(6)
    trials[1], trials[22] = changed(trials[1], label="stress"), changed(trials[22], label="calm")
    verdicts = judge(trials).verdicts
    assert [index for index, verdict in enumerate(verdicts) if verdict.drop] == [1, 22]
    assert "Labelled stress, but the body (skin conductance, heart rate) says calm" in verdicts[1].drop.reason


def test_a_persons_labels_have_no_part_in_the_opinions_on_them():
    trials = body.trials(4, effect=0.7)
    swapped = [changed(trial, label="stress" if k < 4 else "calm") for k, trial in enumerate(trials[:8])]
    before, after = p_stress(trials), p_stress([*swapped, *trials[8:]])
    assert after[:8] == before[:8]
    assert after[8:] != before[8:]


def test_signals_that_say_nothing_drop_next_to_nothing():
    summary = judge(body.trials(8, n_each=15, effect=0)).summary()
    assert summary["classifier"]["balanced_accuracy"] == pytest.approx(0.5, abs=0.1)
    assert summary["n_dropped"] <= 2


def test_each_trial_is_judged_on_the_signals_that_it_and_enough_others_have():
    trials = body.trials(4) + [changed(t, subject="other") for t in body.trials(1, signals=(SKIN, PULSE))]
    trials[0] = replace(trials[0], body=Measurement({HEART_RATE: trials[0].body.features[HEART_RATE]}))
    trials[1] = replace(trials[1], body=Measurement())
    body_labels = ask_body(trials).of_trials
    assert (body_labels[0].signals, body_labels[0].says) == ((HEART_RATE,), "calm")
    assert body_labels[1] is None
    assert body_labels[2].signals == (SKIN, HEART_RATE)
    assert (body_labels[-1].signals, body_labels[-1].says) == ((SKIN,), "stress")


def test_a_person_with_one_class_is_not_judged():
    assert ask_body(body.trials(4)[:-4]).of_trials[-4:] == [None] * 4


def test_sittings_are_compared_within_themselves_unless_they_have_one_class():
    trials = body.trials(5)
    second_day = [changed(trial, subject="0", sitting="2") for trial in trials[8:16]]
    by_class = [changed(trial, sitting=trial.segment.label) for trial in trials[16:24]]
    trials = [*trials[:8], *second_day, *by_class, *trials[24:]]
    assert [each.says for each in ask_body(trials).of_trials] == [trial.segment.label for trial in trials]


def test_one_wearer_is_judged_by_blocks_if_there_are_three_of_each_class():
    scores = judge(body.trials(1, n_lines=6)).summary()["classifier"]
    assert (scores["held_out"], scores["balanced_accuracy"], scores["n_judged"]) == ("blocks", 1, 24)
    assert judge(body.trials(1, n_lines=4)).summary()["classifier"] is None


def test_the_svm_does_not_learn_from_what_the_first_stages_dropped():
    trials = body.trials(4, effect=0.7)
    ratings, choices = [Rating(stress=9)] + [None] * 31, [None, Choice(keep=False)] + [None] * 30
    found = [
        verdict.body_label.p_stress for verdict in judge(trials, ratings=ratings, choices=choices).verdicts
    ]
    assert found == p_stress(trials, trusted=[False, False] + [True] * 30)
    assert found != p_stress(trials)


def test_a_real_ecg_tells_stress_from_calm_in_people_that_the_svm_has_not_seen():
    scores = judge(load_trials(eegmat.segments(needs.data("eegmat")))).summary()["classifier"]
    assert scores["held_out"] == "people"
    assert scores["interval"][0] > 0.75


def test_a_real_wristband_export_is_judged_on_its_three_signals():
    segments = read_manifest(needs.data("stress-predict/manifest.csv"))
    summary = judge(load_trials([each for each in segments if each.subject == "S02"])).summary()
    assert [name for name, n_trials in summary["signals"].items() if n_trials] == [SKIN, PULSE, HEART_RATE]
    assert summary["classifier"]["n_judged"] == summary["n_trials"]
