import json
import re
from dataclasses import replace

import numpy as np
import pytest

from rigs import eeg, manifests
from rigs.cli import assert_refused, stresswave
from stresswave.errors import InputError
from stresswave.model import load_model
from stresswave_host.datasets.manifest import write_manifest
from stresswave_host.evaluation import metrics
from stresswave_host.evaluation.evaluate import evaluate, evaluate_model
from stresswave_host.evaluation.predictions import Predictions
from stresswave_host.evaluation.protocols import make_folds
from stresswave_host.training.recipes import get_recipe

DEFAULT = get_recipe("default")


@pytest.mark.parametrize("protocol", ["baseline", "new"])
def test_nothing_of_the_scored_person_reaches_their_classifier(protocol):
    corpus = manifests.corpus()
    changed = np.where((corpus.subject == 0)[:, None, None], corpus.features[0] ** 2, corpus.features[0])
    usual, other = (
        evaluate(replace(corpus, features=(each,)), DEFAULT, protocol)
        for each in (corpus.features[0], changed)
    )
    assert set(corpus.subject[usual.tests[0][1]]) == {0}
    assert usual.tests[0][0].spec == other.tests[0][0].spec
    assert usual.tests[1][0].spec != other.tests[1][0].spec


def test_personal_leaves_a_guard_window_between_training_and_scoring():
    corpus = manifests.corpus()
    for fold in make_folds("personal", corpus):
        for segment in np.unique(corpus.segment[fold.test]):
            own = corpus.segment == segment
            assert corpus.t[fold.test & own].min() - corpus.t[fold.train & own].max() == 4


def test_shuffled_scores_each_window_once_and_is_marked_as_leaking():
    corpus = manifests.corpus()
    assert (sum(fold.test.astype(int) for fold in make_folds("shuffled", corpus)) == corpus.on_grid).all()
    assert evaluate(corpus, DEFAULT, "shuffled").summary()["leaks"]


def test_shuffled_labels_score_at_chance():
    corpus = manifests.corpus()
    real, control = (
        evaluate(corpus, DEFAULT, "personal", shuffle_labels=each).summary() for each in (False, True)
    )
    assert real["balanced_accuracy"] > 0.85
    assert control["balanced_accuracy"] == pytest.approx(0.5, abs=0.1)


def test_evaluation_gives_the_probabilities_of_the_edge():
    model = load_model("five")
    predictions = evaluate_model(model, manifests.segments(("00",))).predictions
    live = eeg.decisions(model, eeg.eegmat("00_1"))[30:]
    np.testing.assert_allclose(predictions.p_window[: len(live)], [d.p_window for d in live], rtol=1e-9)
    np.testing.assert_allclose(predictions.p_stress[: len(live)], [d.p_stress for d in live], rtol=1e-9)
    assert predictions.state[: len(live)].tolist() == [d.state for d in live]


def test_people_and_classes_count_equally_and_a_rejected_window_is_a_coin_toss():
    corpus = replace(
        manifests.corpus(),
        subjects=("a", "b"),
        subject=np.array([0, 0, 0, 0, 1, 1]),
        label=np.array([0, 0, 0, 1, 0, 1]),
    )
    p = np.array([0.1, 0.1, 0.9, 0.9, np.nan, 0.1])
    predictions = Predictions(corpus, np.arange(6), p, p, np.array(["calm"] * 6))
    assert metrics.balanced_accuracy(predictions, p) == pytest.approx(((2 / 3 + 1) / 2 + (0.5 + 0) / 2) / 2)


def test_the_report_is_one_page_in_which_names_stay_text(tmp_path):
    lines = [replace(each, subject=f"<b>${each.subject}") for each in manifests.segments()]
    manifest, page = tmp_path / "<i>.csv", tmp_path / "report.html"
    write_manifest(manifest, lines)
    result = stresswave("evaluate", manifest, "--channels", "T3,Pz", "--json", "--report", page)
    assert result.returncode == 0, result.stderr
    html = page.read_text()
    assert f"{json.loads(result.stdout)['balanced_accuracy']:.3f}" in html
    assert "which is chance" in html
    assert "&lt;i&gt;.csv" in html
    assert [source[:5] for source in re.findall('(?:src|href)="([^"]*)', html)] == ["data:"] * 8


def test_one_person_is_too_few_for_new(tmp_path):
    result = stresswave("evaluate", manifests.manifest(tmp_path, ("00",)), "--protocol", "new")
    assert_refused(result, "only one", "--protocol personal")


def relisted(corpus, segment, paths):
    """The same windows, listed as other lines. `paths` has the file of each."""
    lines = tuple(replace(corpus.segments[0], path=path) for path in paths)
    return replace(corpus, segments=lines, segment=segment)


def test_personal_halves_a_recording_however_many_lines_list_it():
    corpus = manifests.corpus()
    paths = [each.path for each in corpus.segments for _ in range(20)]
    in_pieces = relisted(corpus, 20 * corpus.segment + (corpus.t // 12).astype(int), paths)
    for whole, pieced in zip(make_folds("personal", corpus), make_folds("personal", in_pieces), strict=True):
        assert (whole.train == pieced.train).all()
        assert (whole.test == pieced.test).all()


def test_personal_also_guards_the_stress_that_follows_scored_calm():
    corpus = manifests.corpus()
    one_file = replace(corpus, t=corpus.t + 180 * corpus.label)
    one_file = relisted(one_file, corpus.segment, [each.subject for each in corpus.segments])
    for fold in make_folds("personal", one_file):
        assert np.abs(one_file.t[fold.train, None] - one_file.t[fold.test]).min() == 4


@pytest.mark.parametrize("protocol", ["baseline", "personal"])
def test_a_person_with_no_clean_signal_scores_as_a_coin(protocol):
    corpus = manifests.corpus()
    spoilt = replace(corpus, usable=corpus.usable & (corpus.subject != 0))
    usual, summary = (evaluate(each, DEFAULT, protocol).summary() for each in (corpus, spoilt))
    assert summary["people"]["00"] == {"single": 0.5, "smoothed": 0.5}
    assert summary["n_windows"] == usual["n_windows"]


def test_with_one_person_who_has_stress_the_error_names_them():
    corpus = manifests.corpus()
    with pytest.raises(InputError, match="To score 00, the other people need"):
        evaluate(replace(corpus, label=corpus.label * (corpus.subject == 0)), DEFAULT, "new")
