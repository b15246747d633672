import numpy as np

from stresswave.signal.median import median


def test_it_agrees_with_numpy():
    for n_values in range(1, 9):
        values = np.random.default_rng(n_values).normal(size=n_values)
        assert median(values.tolist()) == np.median(values)
