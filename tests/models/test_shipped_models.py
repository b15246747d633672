import pytest

from rigs import manifests, needs
from stresswave.model import load_model
from stresswave.model.shipped import MONTAGES, NAMES
from stresswave_host.evaluation.evaluate import evaluate
from stresswave_host.training.recipes import get_recipe


@pytest.mark.parametrize("name", NAMES)
def test_the_card_is_the_bundles_own_and_credits_the_data(name):
    model, page = load_model(name), (needs.ROOT / "models" / f"{name}.md").read_text()
    assert model.channels == MONTAGES.get(name, MONTAGES["five"])
    assert f"Id `{model.id}`" in page
    assert "doi:10.13026/C2JQ1P" in model.card["credit"]
    assert ("Unvalidated on a Muse" in page) == (name == "muse")


def test_the_headline_figures_are_what_evaluation_gives_today():
    summary = evaluate(manifests.corpus(None), get_recipe("default"), "baseline").summary()
    stated = load_model("five").card["evaluation"]["baseline"]
    assert summary["balanced_accuracy"] == pytest.approx(stated["single"], abs=0.005)
    assert summary["balanced_accuracy_smoothed"] == pytest.approx(stated["smoothed"], abs=0.005)
    assert summary["balanced_accuracy"] >= 0.82
    assert summary["balanced_accuracy_smoothed"] >= 0.88
    assert summary["calibration_error"] < 0.07
    assert summary["coverage"] >= 0.7
    assert summary["accuracy_when_decided"] >= 0.92
    assert summary["rejected"] < 0.05
