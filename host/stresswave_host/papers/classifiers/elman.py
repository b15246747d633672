"""Fits the papers' Elman network, 8 tanh units and a linear output, to labelled windows."""

import numpy as np
from numpy.typing import NDArray

from stresswave_host.fitting.export import rounded
from stresswave_host.fitting.recipe import TrainingSet
from stresswave_host.papers.classifiers.elman_network import Network
from stresswave_host.papers.classifiers.levenberg_marquardt import Sequences, train

TRIAL_WINDOWS = 6
"""The papers' trials last 12 s."""

MAX_TRIALS = 2000

_TRIALS_IN_SEQUENCE = 4
_VALIDATION_SHARE = 0.1
_MAX_EPOCHS = 30


def fit_elman(data: TrainingSet) -> Network:
    """Segments are cut into trials, which are joined in random order.

    Trained on whole recordings, the network would never see the state change, and could tell the classes
    apart by how long their recordings are.
    """
    random = np.random.default_rng(0)
    centre, spread = data.inputs.mean(axis=0), data.inputs.std(axis=0)
    gain = np.divide(1, spread, out=np.zeros_like(spread), where=spread > 1e-9)
    training, validation = _split(data, _trials(data), random)
    inputs = (data.inputs - centre) * gain
    network = train(
        _sequences(inputs, data, training),
        _sequences(inputs, data, validation) if validation else None,
        max_epochs=_MAX_EPOCHS,
    )
    # Standardised inputs suit the damping, which treats all weights alike. The weights now take that over.
    network.from_inputs[:] *= gain
    network.hidden[:, -1] -= network.from_inputs @ centre
    return Network(rounded(network.parameters), network.n_units)


def _trials(data: TrainingSet) -> list[NDArray[np.intp]]:
    segments = np.split(np.arange(len(data.labels)), np.flatnonzero(np.diff(data.segments)) + 1)
    return [rows[at : at + TRIAL_WINDOWS] for rows in segments for at in range(0, len(rows), TRIAL_WINDOWS)]


def _split(
    data: TrainingSet, trials: list[NDArray[np.intp]], random: np.random.Generator
) -> tuple[list[NDArray[np.intp]], list[NDArray[np.intp]]]:
    """A tenth of each class's trials decides when to stop."""
    trials = [trials[index] for index in random.permutation(len(trials))[:MAX_TRIALS]]
    labels = data.labels[[rows[0] for rows in trials]]
    held = np.zeros(len(trials), np.bool_)
    for label in (0, 1):
        members = np.flatnonzero(labels == label)
        if len(members) < 2:
            return trials, []
        held[members[: max(1, round(_VALIDATION_SHARE * len(members)))]] = True
    return [trials[index] for index in np.flatnonzero(~held)], [
        trials[index] for index in np.flatnonzero(held)
    ]


def _sequences(inputs: NDArray[np.float64], data: TrainingSet, trials: list[NDArray[np.intp]]) -> Sequences:
    rows, n_steps = np.concatenate(trials), _TRIALS_IN_SEQUENCE * TRIAL_WINDOWS
    padding = (0, -len(rows) % n_steps)
    weights = np.pad(data.weights[rows], padding).reshape(-1, n_steps)
    grid = np.pad(rows, padding).reshape(-1, n_steps)
    return Sequences(inputs[grid], np.where(data.labels[grid] == 1, 1.0, -1.0), weights)
