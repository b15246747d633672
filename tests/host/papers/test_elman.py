import numpy as np
import pytest
from scipy.optimize import approx_fprime
from sklearn.ensemble import ExtraTreesClassifier

from rigs.training_sets import training_set
from stresswave.errors import InputError
from stresswave.model.classifiers import load_classifier
from stresswave_host.papers.classifiers.elman import fit_elman
from stresswave_host.papers.classifiers.elman_network import Network
from stresswave_host.papers.classifiers.levenberg_marquardt import GOAL, Sequences, train


def random_network(n_inputs=3):
    return Network(np.random.default_rng(0).normal(0, 0.5, 8 * (n_inputs + 9) + 9), 8)


def delayed_xor(n_sequences, seed):
    """The target is whether this bit equals the last, of which this bit alone says nothing."""
    bits = np.random.default_rng(seed).choice([-1.0, 1.0], (n_sequences, 20))
    weights = np.ones_like(bits)
    weights[:, 0] = 0
    return Sequences(bits[..., None], bits * np.roll(bits, 1, axis=1), weights)


def test_the_jacobian_agrees_with_finite_differences():
    network, sequences = random_network(), np.random.default_rng(1).normal(size=(2, 9, 3))
    expected = approx_fprime(network.parameters, lambda at: Network(at, 8).outputs(sequences).ravel(), 1e-7)
    np.testing.assert_allclose(network.jacobian(sequences), expected, atol=2e-5)


@pytest.mark.parametrize("n_sequences", [4, 20], ids=["fewer rows than weights", "more"])
def test_it_learns_a_task_that_needs_memory_and_stops_at_the_goal(n_sequences):
    seen, unseen = delayed_xor(n_sequences, 0), delayed_xor(20, 1)
    network = train(seen)
    assert GOAL / 1000 < seen.error(network) <= GOAL
    assert np.mean(np.sign(network.outputs(unseen.inputs))[:, 1:] == unseen.targets[:, 1:]) > 0.98
    memoryless = ExtraTreesClassifier(5, random_state=0).fit(seen.inputs.reshape(-1, 1), seen.targets.ravel())
    assert memoryless.score(unseen.inputs.reshape(-1, 1), unseen.targets.ravel()) < 0.6


def test_it_follows_a_change_of_state_that_no_training_segment_has():
    random = np.random.default_rng(0)
    labels = np.arange(600) // 60 % 2
    inputs = 0.01 * (random.normal(size=(600, 3)) + 2 * labels[:, None]) - 0.9
    network = fit_elman(training_set(inputs, labels, np.arange(600) // 60))
    assert np.mean((network.margins(inputs) > 0) == labels) > 0.9


def test_it_cannot_tell_the_classes_by_the_length_of_their_recordings():
    random = np.random.default_rng(0)
    lengths = np.tile([90, 15], 12)
    segments = np.repeat(np.arange(24), lengths)
    network = fit_elman(training_set(random.normal(size=(len(segments), 2)), segments % 2, segments))
    said = network.outputs(random.normal(size=(200, 90, 2))) > 0
    assert abs(said[:, :15].mean() - said[:, 15:].mean()) < 0.1


def test_the_edge_gives_the_same_outputs_and_each_stream_its_own_memory():
    network, inputs = random_network(), np.random.default_rng(1).normal(size=(30, 3))
    new_scorer = load_classifier(network.export(), 3)
    first, second = new_scorer(), new_scorer()
    found = np.array([(first(row), second(row)) for row in inputs.tolist()])
    np.testing.assert_allclose(found.T, [network.margins(inputs)] * 2, atol=1e-12)


@pytest.mark.parametrize(
    "damage", [{"bias": []}, {"bias": [0.0] * 65}, {"output_weights": [1.0]}, {"output_bias": 1e300}]
)
def test_the_edge_refuses_numbers_that_do_not_fit(damage):
    with pytest.raises(InputError):
        load_classifier({**random_network().export(), **damage}, 3)
