"""Trains an Elman network by Levenberg and Marquardt's damped least squares."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import LinAlgError, cho_factor, cho_solve

from stresswave_host.papers.classifiers.elman_network import Network

GOAL = 0.001
"""Training stops at this mean squared error."""

PATIENCE = 4
"""It also stops after this many epochs that do not lower the error on the validation sequences."""

_FIRST_DAMPING, _MIN_DAMPING, _MAX_DAMPING = 10.0, 1e-6, 1e6
_DAMPING_STEP = 4.0


@dataclass(frozen=True, eq=False)
class Sequences:
    """`inputs` is (n_sequences, n_steps, n_inputs). A step whose weight is zero is only padding."""

    inputs: NDArray[np.float64]
    targets: NDArray[np.float64]
    weights: NDArray[np.float64]

    def error(self, network: Network) -> float:
        return float(np.average((network.outputs(self.inputs) - self.targets) ** 2, weights=self.weights))


def train(
    training: Sequences,
    validation: Sequences | None = None,
    *,
    n_units: int = 8,
    max_epochs: int = 100,
    seed: int = 0,
) -> Network:
    """The network with the lowest error on `validation`, or the last one if there is none."""
    network = best = _untrained(training.inputs.shape[2], n_units, np.random.default_rng(seed))
    error, damping = training.error(network), _FIRST_DAMPING
    best_error, best_epoch = np.inf, 0
    for epoch in range(max_epochs):
        step_for = _stepper(network, training)
        while damping <= _MAX_DAMPING:
            trial = replace(network, parameters=network.parameters + step_for(damping))
            if (trial_error := training.error(trial)) < error:
                break
            damping *= _DAMPING_STEP
        else:
            break
        network, error, damping = trial, trial_error, max(damping / _DAMPING_STEP, _MIN_DAMPING)
        if (checked := validation.error(network) if validation else error) < best_error:
            best, best_error, best_epoch = network, checked, epoch
        if error <= GOAL or epoch - best_epoch >= PATIENCE:
            break
    return best


def _untrained(n_inputs: int, n_units: int, random: np.random.Generator) -> Network:
    """Weights small enough that inputs of unit variance saturate no unit."""
    fan_in = np.repeat([n_inputs, n_units, n_units], [n_inputs, n_units, 1])
    hidden = random.normal(size=(n_units, len(fan_in))) * 0.3 / np.sqrt(fan_in)
    return Network(
        np.concatenate([hidden.ravel(), random.normal(size=n_units) / np.sqrt(n_units), [0]]), n_units
    )


def _stepper(network: Network, data: Sequences) -> Callable[[float], NDArray[np.float64]]:
    """Damping -> the step that solves (J'J + damping I) step = J'e.

    Single precision halves the cost. It can only make a step worse, and every step is checked in double.
    """
    roots = np.sqrt(data.weights / data.weights.sum()).ravel().astype(np.float32)
    jacobian = network.jacobian(data.inputs, np.float32)
    jacobian *= roots[:, None]
    errors = roots * (data.targets - network.outputs(data.inputs)).ravel().astype(np.float32)
    # With fewer rows than parameters, J'(JJ' + damping I)⁻¹e is the same step from a smaller system.
    wide = jacobian.shape[0] < jacobian.shape[1]
    gram, right = (jacobian @ jacobian.T, errors) if wide else (jacobian.T @ jacobian, errors @ jacobian)

    def step_for(damping: float) -> NDArray[np.float64]:
        damped = gram.copy()
        damped[np.diag_indices_from(damped)] += damping
        try:
            factor = cho_factor(damped.T, lower=True, overwrite_a=True, check_finite=False)
        except LinAlgError:
            return np.zeros(len(network.parameters))
        solution = cho_solve(factor, right, check_finite=False)
        return np.asarray(solution @ jacobian if wide else solution, np.float64)

    return step_for
