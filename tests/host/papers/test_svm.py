import numpy as np
import pytest
from sklearn.svm import SVC

from rigs.training_sets import ring
from stresswave.model.classifiers import load_classifier
from stresswave_host.papers.classifiers import svm
from stresswave_host.papers.classifiers.kernels import KERNELS
from stresswave_host.papers.classifiers.sampling import class_sample
from stresswave_host.papers.classifiers.svm import BoundedSvm


def on_edge(model, inputs):
    scorer = load_classifier(model.export(), inputs.shape[1])()
    return np.array([scorer(row) for row in inputs.tolist()])


def reference(model, inputs, labels):
    options = {"gamma": model.kernel_.gamma, "coef0": 1, "class_weight": "balanced"}
    return SVC(C=1, kernel=model.kernel, **options).fit(inputs, labels)


@pytest.mark.parametrize("kernel", KERNELS)
def test_a_small_svm_on_the_edge_is_scikit_learns(kernel):
    (inputs, labels), (unseen, _) = ring(120), ring(100, seed=1)
    model = BoundedSvm(kernel).fit(inputs, labels)
    assert model.agreement_ == 1
    expected = reference(model, inputs, labels).decision_function(unseen)
    np.testing.assert_allclose(on_edge(model, unseen), expected, atol=5e-3)


@pytest.mark.parametrize("kernel", ["rbf", "poly"])
def test_a_reduced_svm_decides_as_the_full_one_on_unseen_rows(kernel):
    (inputs, labels), (unseen, _) = ring(800, 6), ring(400, 6, seed=1)
    model = BoundedSvm(kernel, max_terms=150).fit(inputs, labels)
    full = reference(model, inputs, labels)
    assert len(model.vectors_) == 25 < len(full.support_) / 5
    np.testing.assert_allclose(on_edge(model, unseen), model.margins(unseen), atol=1e-8)
    assert np.mean(model.predict(unseen) == full.predict(unseen)) > 0.96


def test_the_code_stays_small_when_every_row_is_a_support_vector():
    random = np.random.default_rng(0)
    inputs = random.uniform(-1, 1, (300, 410))
    model = BoundedSvm().fit(inputs, random.integers(2, size=300))
    assert model.vectors_.size <= svm.MAX_TERMS
    assert len(model.export()["source"]) < 300_000
    np.testing.assert_allclose(on_edge(model, inputs[:5]), model.margins(inputs[:5]), atol=1e-8)


@pytest.mark.parametrize("kernel", KERNELS)
def test_inputs_that_never_vary_give_a_finite_margin(kernel):
    model = BoundedSvm(kernel, max_vectors=5).fit(np.zeros((40, 3)), np.arange(40) % 2)
    assert np.isfinite(on_edge(model, np.ones((1, 3)))).all()


def test_sampling_keeps_the_rare_class_and_each_class_its_weight():
    labels = np.repeat([0, 1], [1000, 10])
    rows, scale = class_sample(labels, 100, np.random.default_rng(0))
    assert np.bincount(labels[rows]).tolist() == [90, 10]
    assert np.bincount(labels[rows], scale) == pytest.approx([1000, 10])
