import json
import re
from dataclasses import replace

import numpy as np
import pytest

from rigs import eeg, manifests
from rigs.cli import assert_refused, json_lines, stresswave
from stresswave import classify, read
from stresswave.errors import InputError
from stresswave.model import load_model
from stresswave_host.datasets.manifest import Segment, read_manifest, write_manifest
from stresswave_host.evaluation import figures, metrics
from stresswave_host.evaluation.evaluate import evaluate, evaluate_model, trains_on_overlaps
from stresswave_host.evaluation.predictions import Predictions
from stresswave_host.evaluation.protocols import make_folds
from stresswave_host.training.examples import gather
from stresswave_host.training.recipes import get_recipe
from stresswave_host.training.sets import joined

DEFAULT = get_recipe("default")


@pytest.fixture(params=["simulated", "eegmat"])
def corpus(request):
    return manifests.simulated_corpus() if request.param == "simulated" else manifests.corpus()


@pytest.mark.parametrize("protocol", ["baseline", "new"])
def test_nothing_of_the_scored_person_reaches_their_classifier(corpus, protocol):
    changed = np.where((corpus.subject == 0)[:, None, None], corpus.features[0] ** 2, corpus.features[0])
    usual, other = (
        evaluate(replace(corpus, features=(each,)), DEFAULT, protocol)
        for each in (corpus.features[0], changed)
    )
    assert set(corpus.subject[usual.tests[0][1]]) == {0}
    assert usual.tests[0][0].spec == other.tests[0][0].spec
    assert usual.tests[1][0].spec != other.tests[1][0].spec


@pytest.mark.parametrize(("n_spoilt", "needed"), [(0, False), (1, True)])
def test_overlapping_windows_are_skipped_only_where_training_would_drop_them(n_spoilt, needed):
    corpus = manifests.simulated_corpus()
    subject = np.arange(len(corpus.t)) * 9 // len(corpus.t)
    corpus = replace(corpus, subjects=tuple("abcdefghi"), subject=subject, usable=subject >= n_spoilt)
    assert trains_on_overlaps(corpus, "new", 60) == needed
    assert gather(corpus, make_folds("new", corpus)[-1].train).on_grid.all() != needed


def test_personal_leaves_a_guard_window_between_training_and_scoring(corpus):
    for fold in make_folds("personal", corpus):
        for segment in np.unique(corpus.segment[fold.test]):
            own = corpus.segment == segment
            assert corpus.t[fold.test & own].min() - corpus.t[fold.train & own].max() == 4


def test_shuffled_scores_each_window_once_and_is_marked_as_leaking(corpus):
    assert (sum(fold.test.astype(int) for fold in make_folds("shuffled", corpus)) == corpus.on_grid).all()
    assert evaluate(corpus, DEFAULT, "shuffled").summary()["leaks"]


def test_shuffled_labels_score_at_chance(corpus):
    real, control = (
        evaluate(corpus, DEFAULT, "personal", shuffle_labels=each).summary() for each in (False, True)
    )
    assert real["balanced_accuracy"] > 0.85
    assert control["balanced_accuracy"] == pytest.approx(0.5, abs=0.1)


def test_a_sitting_is_one_stream_with_the_probabilities_and_states_of_the_edge(tmp_path):
    model, samples = load_model("five"), manifests.simulated_uv(130, lambda t: float(90 <= t < 110))
    path = eeg.write_edf(tmp_path / "sitting.edf", samples, 250)
    lines = [Segment(path, "a", *each) for each in (("stress", 90, 110), ("calm", 110, 130), ("calm", 0, 90))]
    predictions = evaluate_model(model, lines).predictions
    live = list(classify(read(path), model))[30:]
    assert {"calm", "stress"} < {d.state for d in live}
    np.testing.assert_allclose(predictions.p_window, [d.p_window for d in live], rtol=1e-9)
    np.testing.assert_allclose(predictions.p_stress, [d.p_stress for d in live], rtol=1e-9)
    assert predictions.state.tolist() == [d.state for d in live]


def test_the_checks_catch_a_recipe_that_takes_any_change_for_stress():
    corpus = manifests.simulated_corpus()

    def size_alone(data):
        signed = np.arange(data.inputs.shape[1]) < data.inputs.shape[1] / 2
        return DEFAULT.fit(replace(data, inputs=np.where(signed, 0, data.inputs)))

    usual, blind = (
        evaluate(
            corpus, replace(DEFAULT, fit=size_alone, fit_across_people={}, direction=direction), "baseline"
        ).summary()
        for direction in (DEFAULT.direction, None)
    )
    assert usual["relaxing_false_alarms"] < 0.02 < 0.6 < blind["relaxing_false_alarms"]
    assert usual["stress_found"] > 0.7

    at_work = corpus.features[0][corpus.label == 1, 0]
    moved = replace(corpus, drifted=np.resize(at_work, corpus.drifted.shape))
    assert (
        usual["drift_false_alarms"]
        < 0.1
        < 0.8
        < evaluate(moved, DEFAULT, "baseline").summary()["drift_false_alarms"]
    )


def test_the_drift_check_moves_each_channel_by_a_fifth():
    corpus = manifests.simulated_corpus()
    rows = ~np.isnan(corpus.drifted[:, 0])
    assert (rows == (corpus.on_grid & corpus.usable & (corpus.label == 0))).all()
    alpha = corpus.plans[0].names.index("Pz.log_power_10_13")
    gains = np.exp((corpus.drifted[rows, alpha] - corpus.features[0][rows, 0, alpha]) / 2)
    np.testing.assert_allclose(np.abs(gains - 1), 0.2, atol=0.01)


def test_sitting_trains_on_the_same_persons_other_sittings_only():
    corpus = manifests.simulated_corpus(("a", "b"), ("monday", "friday"))
    folds = make_folds("sitting", corpus)
    assert [(set(corpus.sitting[f.train]), set(corpus.sitting[f.test])) for f in folds] == [
        ({1}, {0}),
        ({0}, {1}),
        ({3}, {2}),
        ({2}, {3}),
    ]
    assert evaluate(corpus, DEFAULT, "sitting").summary()["balanced_accuracy"] > 0.85
    with pytest.raises(InputError, match="`sitting` column"):
        make_folds("sitting", manifests.simulated_corpus())


def test_dataset_leaves_out_each_manifest_even_if_their_people_share_names(tmp_path):
    paths = [tmp_path / name / "manifest.csv" for name in ("lab", "home")]
    for seed, path in enumerate(paths):
        path.parent.mkdir()
        write_manifest(path, manifests.simulated_segments(path.parent, ("00",), seed=10 * seed))
    (summary,) = json_lines(stresswave("evaluate", *paths, "--protocol", "dataset", "--json"))
    assert (list(summary["sets"]), list(summary["people"])) == (["lab", "home"], ["lab/00", "home/00"])

    corpus = replace(manifests.simulated_corpus(), sets=("x", "y", "x", "y"))
    assert [set(corpus.subject[fold.train]) for fold in make_folds("dataset", corpus)] == [{1, 3}, {0, 2}]
    with pytest.raises(InputError, match="under two people"):
        joined({"one": read_manifest(paths[0]), "copy": read_manifest(paths[0])})
    assert_refused(stresswave("evaluate", paths[0], "--protocol", "dataset"), "two or more")


def test_the_chart_shows_the_calibration_error_as_the_terminal_rounds_it():
    evaluation = evaluate(manifests.simulated_corpus(), DEFAULT, "new")
    summary = {**evaluation.summary(), "calibration_error": 0.0426}
    chart = figures.calibration(evaluation.predictions, summary, 0.75)
    labels = chart.axes[0].get_legend_handles_labels()[1]
    assert {"single window, error 0.043", "thresholds, 0.25 and 0.75"} < set(labels)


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
    assert (
        f"{json.loads(result.stdout)['relaxing_false_alarms']:.1%} of calm with the baseline taken at work"
        in html
    )
    assert "&lt;i&gt;.csv" in html
    assert [source[:5] for source in re.findall('(?:src|href)="([^"]*)', html)] == ["data:"] * 8


def test_one_person_is_too_few_for_new(tmp_path):
    result = stresswave("evaluate", manifests.manifest(tmp_path, ("00",)), "--protocol", "new")
    assert_refused(result, "only one", "--protocol personal")


def relisted(corpus, segment, paths):
    """The same windows, listed as other lines. `paths` has the file of each."""
    lines = tuple(replace(corpus.segments[0], path=path) for path in paths)
    return replace(corpus, segments=lines, segment=segment)


def test_personal_halves_a_recording_however_many_lines_list_it(corpus):
    paths = [each.path for each in corpus.segments for _ in range(20)]
    in_pieces = relisted(corpus, 20 * corpus.segment + (corpus.t // 12).astype(int), paths)
    for whole, pieced in zip(make_folds("personal", corpus), make_folds("personal", in_pieces), strict=True):
        assert (whole.train == pieced.train).all()
        assert (whole.test == pieced.test).all()


def test_personal_also_guards_the_stress_that_follows_scored_calm(corpus):
    one_file = replace(corpus, t=corpus.t + corpus.t.max() // 2 * 2 * corpus.label)
    one_file = relisted(one_file, corpus.segment, [each.subject for each in corpus.segments])
    for fold in make_folds("personal", one_file):
        assert np.abs(one_file.t[fold.train, None] - one_file.t[fold.test]).min() == 4


@pytest.mark.parametrize("protocol", ["baseline", "personal"])
def test_a_person_with_no_clean_signal_scores_as_a_coin(corpus, protocol):
    spoilt = replace(corpus, usable=corpus.usable & (corpus.subject != 0))
    usual, summary = (evaluate(each, DEFAULT, protocol).summary() for each in (corpus, spoilt))
    assert summary["people"]["00"] == {"single": 0.5, "smoothed": 0.5}
    assert summary["n_windows"] == usual["n_windows"]


def test_with_one_person_who_has_stress_the_error_names_them(corpus):
    with pytest.raises(InputError, match="To score 00, the other people need"):
        evaluate(replace(corpus, label=corpus.label * (corpus.subject == 0)), DEFAULT, "new")
