import copy

import numpy as np
import pytest

from rigs.toy_bundles import toy_bundle
from stresswave.errors import InputError
from stresswave.model import bundle, load_model, model_from_bytes
from stresswave.model.predictor import Predictor

FIVE = load_model("five")


def test_only_a_bundle_with_a_direction_needs_the_second_format():
    assert [bundle.read_index(data)["format"] for data in (toy_bundle(), FIVE.data)] == [1, 2]


def test_the_self_test_covers_the_direction(monkeypatch):
    index = bundle.read_index(FIVE.data)
    index["heads"][1]["direction"]["classifier"]["source"] = "def score(input):\n    return 9.0\n"
    monkeypatch.setattr(bundle, "read_index", lambda _: index)
    with pytest.raises(InputError, match="self-test failed on the margins"):
        model_from_bytes(FIVE.data)


@pytest.mark.parametrize(
    "change",
    [
        {"inputs": [10**6]},
        {"inputs": [True]},
        {"inputs": []},
        {"powers": [[-1]]},
        {"rest": 5},
        {"max_imbalance": 0},
    ],
)
def test_a_direction_out_of_range_is_refused(change):
    spec = copy.deepcopy(FIVE.heads[0].spec)
    spec["direction"] |= change
    with pytest.raises(InputError):
        Predictor(spec)


@pytest.mark.parametrize(
    ("gains", "points"), [([1, 1, 1, 1.9, 1], True), ([3] * 5, True), ([0.6, 1, 1, 1.5, 1], False)]
)
def test_channels_that_move_apart_point_nowhere(gains, points):
    predictor = FIVE.heads[0]
    direction, shifted = predictor.direction, np.zeros(len(predictor.plan.features))
    shifted[direction.powers] = 2 * np.log(gains)[:, None]
    found = direction.measure(lambda _: direction.threshold, np.zeros(predictor.n_inputs), shifted)
    assert found == (1 if points else 0)
