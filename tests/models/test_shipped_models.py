from dataclasses import replace

import pytest

from rigs import eeg, manifests, needs
from stresswave.model import load_model
from stresswave.model.card import model_date
from stresswave.model.shipped import MONTAGES, NAMES
from stresswave_host.evaluation.evaluate import evaluate
from stresswave_host.training.adapt import linear_weights
from stresswave_host.training.corpus import corpus_for
from stresswave_host.training.recipes import get_recipe


@pytest.mark.parametrize("name", NAMES)
def test_the_card_is_the_bundles_own_and_credits_the_data(name):
    model, page = load_model(name), (needs.ROOT / "models" / f"{name}.md").read_text()
    assert model.channels == MONTAGES.get(name, MONTAGES["five"])
    assert f"Id `{model.id}`" in page
    assert "doi:10.13026/C2JQ1P" in model.card["credit"]
    assert ("Unvalidated on a Muse" in page) == (name == "muse")
    assert model.card["name"] == name
    assert model_date(model)
    assert "On [other data]" in page


@pytest.mark.parametrize("name", NAMES)
def test_every_classifier_uses_the_stated_features(name):
    for predictor in load_model(name).heads:
        weights = zip(predictor.plan.features, linear_weights(predictor), strict=False)
        assert {feature.family.removesuffix("_1hz") for feature, weight in weights if weight} >= {
            "petrosian",
            "rer",
            "wavelet",
        }
        assert bool(predictor.direction) == predictor.needs_baseline


@pytest.mark.parametrize("name", NAMES)
def test_it_follows_the_simulated_signal_and_does_not_take_relaxing_for_stress(name):
    model = load_model(name)

    def states(level):
        samples = manifests.simulated_uv(120, level, channels=model.channels)
        return [d.state for d in eeg.decisions(model, samples, 250, model.channels)]

    found = states(lambda t: float(t >= 90))
    assert "stress" not in found[:45]
    assert found[30:45].count("calm") >= 4
    assert found[50:].count("stress") >= 8
    assert "stress" not in states(lambda t: float(t < 60))


def test_the_headline_figures_are_what_evaluation_gives_today():
    recipe = replace(get_recipe("default"), hop_s=2.0)  # So many people train on no overlapping windows.
    summary = evaluate(corpus_for(manifests.segments(None), recipe, drift=True), recipe, "baseline").summary()
    stated = load_model("five").card["evaluation"]["baseline"]
    assert summary["balanced_accuracy"] == pytest.approx(stated["single"], abs=0.005)
    assert summary["balanced_accuracy_smoothed"] == pytest.approx(stated["smoothed"], abs=0.005)
    assert summary["balanced_accuracy"] >= 0.82
    assert summary["balanced_accuracy_smoothed"] >= 0.88
    assert summary["calibration_error"] < 0.07
    assert summary["coverage"] >= 0.7
    assert summary["accuracy_when_decided"] >= 0.92
    assert summary["stress_found"] >= 0.5
    assert summary["relaxing_false_alarms"] < 0.04
    assert summary["drift_above_half"] < 0.1
    assert summary["rejected"] < 0.05
