import numpy as np
import pytest
from sklearn.neighbors import KNeighborsClassifier

from rigs.training_sets import ring, training_set
from stresswave.errors import InputError
from stresswave.model.classifiers import load_classifier
from stresswave.model.papers.neighbours import DISTANCES, RULES
from stresswave_host.papers.classifiers import neighbours
from stresswave_host.papers.classifiers.neighbours import fit_neighbours


@pytest.mark.parametrize("distance", DISTANCES)
@pytest.mark.parametrize("k", [1, 2, 5, 10])
def test_the_edges_vote_agrees_with_scikit_learn(distance, k):
    (inputs, labels), (unseen, _) = ring(200), ring(150, seed=1)
    inputs = inputs.round(4)
    oracle = KNeighborsClassifier(k, metric=distance, algorithm="brute").fit(inputs, labels)
    lead = 2 * oracle.predict_proba(unseen)[:, 1] - 1
    closest = labels[oracle.kneighbors(unseen)[1][:, 0]]
    found = {}
    for rule in RULES:
        scorer = load_classifier(
            fit_neighbours(training_set(inputs, labels), k, distance, rule).export(), 4
        )()
        found[rule] = np.array([scorer(row) for row in unseen.tolist()])

    tied = lead == 0
    np.testing.assert_allclose(found["nearest"], np.where(tied, (2 * closest - 1) / k, lead))
    np.testing.assert_allclose(found["consensus"], np.where(np.abs(lead) == 1, lead, 0))
    np.testing.assert_allclose(found["random"][~tied], lead[~tied])
    if k % 2 == 0:
        assert set(found["random"][tied]) == {-1 / k, 1 / k}
        assert (found["random"] != found["nearest"]).any()


def test_copies_fill_up_the_smaller_class_and_nothing_else():
    labels = np.repeat([0, 1], [30, 12])
    real = np.arange(42.0)[:, None]
    stored = fit_neighbours(
        training_set(np.vstack([real, real + 100, real + 200]), np.tile(labels, 3)), n_copies=2
    )
    assert np.bincount(stored.stressed).tolist() == [30, 30]
    assert stored.columns[0, :42].tolist() == real.ravel().tolist()
    assert stored.stressed[42:].all()


def test_too_many_windows_are_sampled(monkeypatch):
    monkeypatch.setattr(neighbours, "MAX_NUMBERS", 400)
    assert fit_neighbours(training_set(*ring(500))).columns.shape == (4, 100)


@pytest.mark.filterwarnings("error")
def test_the_cosine_of_a_zero_vector_is_defined():
    stored = fit_neighbours(training_set(np.array([[0.0, 0], [1, 1]]), np.array([0, 1])), distance="cosine")
    assert stored.margins(np.array([[0.0, 0], [2, 2], [-1, -1]])).tolist() == [-1, 1, -1]


@pytest.mark.parametrize("damage", [{"k": 0}, {"k": 11}, {"k": 1.5}, {"rule": "loudest"}, {"labels": [0, 1]}])
def test_the_edge_refuses_settings_that_do_not_fit(damage):
    with pytest.raises(InputError):
        load_classifier({**fit_neighbours(training_set(*ring(40))).export(), **damage}, 4)
