import pytest

from rigs import needs
from rigs.firmware import edge_decisions, sitting
from rigs.firmware_replay import assert_same_decisions, blocks, replay
from stresswave.errors import InputError
from stresswave_host.datasets.manifest import Segment
from stresswave_host.firmware.training import FEWER_MEASURES, NO_FALLBACKS, recipe_for_chip, train_for_chip
from stresswave_host.training.recipes import get_recipe


def segments(*subjects):
    return [
        Segment(needs.data(f"eegmat/Subject{subject}_{number}.edf"), subject, label, 0, end_s)
        for subject in subjects
        for number, label, end_s in ((1, "calm", 84), (2, "stress", 30))
    ]


def test_more_channels_than_fit_are_dropped_and_the_cost_is_measured(tmp_path):
    model = train_for_chip(
        segments("01", "03", "04", "06"), channels=("Fp1", "Fp2", "T3", "T4", "Pz", "O1", "O2")
    )
    assert model.channels == ("Fp1", "Fp2", "T3", "T4", "Pz")
    assert model.card["budget"] == f"without O1, O2; {FEWER_MEASURES}; {NO_FALLBACKS}"
    cost = model.card["budget_cost"]
    assert cost["protocol"] == "baseline"
    assert cost["single_on_the_board"] != cost["single_unlimited"]

    events = blocks(sitting("00", 24)[:, :9000])
    assert_same_decisions(replay(tmp_path, events, model, baseline_s=20), edge_decisions(events, model, 20))


def test_one_person_and_a_recipe_that_must_be_cut_down():
    model = train_for_chip(segments("01"), "sulaiman2011")
    assert model.card["budget"] == "without spectral_shape; a linear classifier"
    assert model.card["budget_cost"]["protocol"] == "personal"
    assert (model.channels, model.signal.high_hz) == (("Fp1", "Fp2"), 30)


def test_recipes_with_filters_or_features_that_the_board_lacks():
    features = recipe_for_chip(get_recipe("hosseini2011")).features
    assert (features.families, features.signal.high_hz, features.signal.zero_phase) == (
        ("wavelet",),
        40,
        False,
    )
    with pytest.raises(InputError, match="none of the features"):
        recipe_for_chip(get_recipe("hosseini2010-hos"))
