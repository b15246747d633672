import json
from dataclasses import replace

import m2cgen
import numpy as np
import pytest

from rigs import eeg, manifests
from rigs.cli import assert_refused, stresswave
from rigs.training_sets import training_set
from stresswave.errors import InputError, StresswaveError
from stresswave.model import load_model
from stresswave.model.arithmetic import compile_score
from stresswave_host.datasets.manifest import write_manifest
from stresswave_host.evaluation.evaluate import evaluate_model
from stresswave_host.fitting.linear import fit_logistic
from stresswave_host.training.adapt import adapt_model, linear_weights
from stresswave_host.training.corpus import corpus_for, extraction_for
from stresswave_host.training.recipes import get_recipe
from stresswave_host.training.rests import find_rests
from stresswave_host.training.train import train_model, train_on

DEFAULT = get_recipe("default")


def test_the_command_writes_a_bundle_with_a_classifier_for_each_lost_electrode(tmp_path):
    manifest, out = manifests.manifest(tmp_path, ("00",)), tmp_path / "new" / "own.swm"
    result = stresswave("train", manifest, "--out", out, "--channels", "fp1,T7", "--credit", "us", "--json")
    model = load_model(out)
    assert json.loads(result.stdout)["id"] == model.id
    assert model.card["credit"] == "us"
    assert [(predictor.needs_baseline, predictor.channels) for predictor in model.heads] == [
        (baseline, channels) for baseline in (True, False) for channels in (("Fp1", "T7"), ("T7",), ("Fp1",))
    ]


def test_the_same_data_gives_the_same_bytes():
    assert train_on(manifests.corpus(), DEFAULT).data == train_on(manifests.corpus(), DEFAULT).data


def test_export_fails_if_the_code_disagrees_with_the_trained_model(monkeypatch):
    export = m2cgen.export_to_python
    monkeypatch.setattr(m2cgen, "export_to_python", lambda model: export(model).replace("[3]", "[4]"))
    with pytest.raises(StresswaveError, match="disagrees"):
        train_on(manifests.corpus(), DEFAULT)


def test_a_rejected_window_has_no_influence():
    corpus = manifests.corpus()
    usable = corpus.usable & (np.arange(len(corpus.t)) % 7 != 0)
    spoilt = np.where(usable[:, None, None], corpus.features[0], 1e6)
    one, other = (replace(corpus, usable=usable, features=(each,)) for each in (corpus.features[0], spoilt))
    assert train_on(one, DEFAULT).data == train_on(other, DEFAULT).data


def test_no_window_after_a_baseline_shares_a_sample_with_it():
    corpus = manifests.corpus()
    rests = find_rests(corpus)
    assert all(corpus.t[rows].max() == 60 and not corpus.label[rows].any() for rows in rests.rows.values())
    assert corpus.t[rests.after & (corpus.label == 0)].min() == 62
    assert rests.after[corpus.label == 1].all()


def test_with_too_little_calm_for_a_baseline_the_model_needs_none():
    calm, stress = manifests.segments(("00",))
    model = train_model([replace(calm, end_s=10), stress], channels=["Pz"])
    assert [predictor.needs_baseline for predictor in model.heads] == [False]
    assert eeg.decisions(model, eeg.sitting("00"))[-1].p_stress is not None


def test_adapting_helps_new_people():
    base, scores = train_on(manifests.corpus(), DEFAULT), []
    for person in ("06", "07", "09", "10"):
        calm, stress = manifests.segments((person,))
        adapted = adapt_model(base, [replace(calm, end_s=80), replace(stress, end_s=30)])
        later = [replace(calm, start_s=92), replace(stress, start_s=32)]
        summaries = (evaluate_model(model, later, baseline_s=0).summary() for model in (base, adapted))
        scores.append([summary["balanced_accuracy"] for summary in summaries])
    before, after = np.mean(scores, axis=0)
    assert after > max(before + 0.05, 0.85)
    assert adapted.card["adapted_from"] == base.id


def test_only_a_linear_model_can_be_adapted():
    predictor = load_model("fp1").heads[0]
    predictor.new_scorer = lambda: lambda inputs: inputs[0] + inputs[1] * inputs[2]
    with pytest.raises(InputError, match="linear"):
        linear_weights(predictor)


@pytest.mark.parametrize(
    ("change", "flags", "words"),
    [
        (lambda lines: lines[:1], [], ["no stress", "Add"]),
        (lambda lines: lines, ["--channels", "Fp1,AF7"], ["no channel AF7"]),
        (lambda lines: lines, ["--recipe", "hosseini"], ["no recipe", "hosseini2015"]),
        (lambda lines: [lines[0], replace(lines[1], start_s=900)], [], ["Line 3", "start_s"]),
    ],
)
def test_bad_input_gets_one_line_and_leaves_the_old_bundle(tmp_path, change, flags, words):
    write_manifest(tmp_path / "manifest.csv", change(manifests.segments(("00",))))
    out = tmp_path / "model.swm"
    out.write_text("old")
    assert_refused(stresswave("train", tmp_path / "manifest.csv", "--out", out, *flags), *words)
    assert out.read_text() == "old"


def test_the_baseline_is_the_earliest_calm_and_a_sliver_is_passed_over(caplog):
    calm, stress = manifests.segments(("00",))
    late, early = replace(calm, start_s=70, end_s=140), replace(calm, end_s=64)
    sliver = replace(calm, start_s=64.5, end_s=66.8, line=7)
    corpus = corpus_for([late, sliver, early, replace(stress, end_s=10)], DEFAULT, channels=["Pz"])
    assert corpus.t[find_rests(corpus).rows[0]].max() == 60
    assert "no whole 2 s window: 7." in caplog.text


def test_a_dead_electrode_is_named(tmp_path, caplog):
    samples = eeg.eegmat("00_1")[:, :5000].copy()
    samples[2] = 0
    np.savetxt(tmp_path / "dead.csv", samples.T, "%.2f", ",", header=",".join(eeg.FIVE), comments="")
    calm, stress = (replace(each, end_s=10) for each in manifests.segments(("00",)))
    dead = replace(calm, path=tmp_path / "dead.csv")
    with pytest.raises(InputError, match=r"Every window of calm .*T3: flat.*--channels"):
        corpus_for([dead, stress], DEFAULT, sfreq=500)
    corpus_for([dead, calm, stress], DEFAULT, sfreq=500)
    assert "dead.csv (mostly T3: flat)" in caplog.text


def test_a_sum_too_long_for_m2cgen_is_exported_in_pieces():
    inputs = np.random.default_rng(0).normal(size=(8, 680))  # As many as ten channels make.
    classifier = fit_logistic(training_set(inputs, np.arange(8) % 2))
    score = compile_score(classifier.export()["source"], 680)
    np.testing.assert_allclose([score(row) for row in inputs.tolist()], classifier.margins(inputs))


def test_the_features_for_a_lost_electrode_are_those_that_the_edge_computes():
    lines = [replace(each, end_s=10) for each in manifests.segments(("00",))]
    corpus = corpus_for(lines, DEFAULT, fallbacks=True)
    window = eeg.windows(eeg.eegmat("00_1")[:, :2000])[1]
    for plan, features in zip(corpus.plans, corpus.features, strict=True):
        rows = [eeg.FIVE.index(name) for name in plan.channels]
        np.testing.assert_allclose(features[2, 0], plan(window.samples[rows]), atol=1e-3)


def test_many_channels_are_given_up_in_four_groups():
    channels = ("Fp1", "Fp2", "F3", "F4", "C3", "C4", "P3", "P4", "Cz")
    plans = extraction_for(manifests.segments(), DEFAULT, channels=channels, fallbacks=True).plans
    assert len(plans) == 5
    assert all(sum(name not in plan.channels for plan in plans) == 1 for name in channels)
