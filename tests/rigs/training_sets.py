"""Small simulated training sets."""

import numpy as np

from stresswave_host.training.recipes import TrainingSet


def training_set(inputs, labels, segments=None):
    rows = np.arange(len(labels))
    weights = 0.5 / np.bincount(labels)[labels]
    return TrainingSet(inputs, labels, weights, rows // 30 if segments is None else segments, rows % 4)


def ring(n_rows, n_inputs=4, seed=0):
    """Inputs, and whether each lies outside a circle in the first two: a task with no linear answer."""
    inputs = np.random.default_rng(seed).uniform(-1, 1, (n_rows, n_inputs))
    return inputs, (np.hypot(inputs[:, 0], inputs[:, 1]) > 0.8).astype(np.int64)
