"""The Elman network's outputs, and their exact derivatives through time."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class Network:
    """`parameters` holds each unit's weights for the inputs, the context and 1, then the output's for the
    units and 1. Sequences are (n_sequences, n_steps, n_inputs), and the context starts at zero in each.
    """

    parameters: NDArray[np.float64]
    n_units: int

    @property
    def hidden(self) -> NDArray[np.float64]:
        return self.parameters[: -self.n_units - 1].reshape(self.n_units, -1)

    @property
    def from_inputs(self) -> NDArray[np.float64]:
        return self.hidden[:, : -self.n_units - 1]

    @property
    def from_context(self) -> NDArray[np.float64]:
        return self.hidden[:, -self.n_units - 1 : -1]

    @property
    def to_output(self) -> NDArray[np.float64]:
        return self.parameters[-self.n_units - 1 : -1]

    def states(self, sequences: NDArray[np.float64]) -> NDArray[np.float64]:
        states: NDArray[np.float64] = sequences @ self.from_inputs.T + self.hidden[:, -1]
        context, feedback = np.zeros((len(sequences), self.n_units)), self.from_context.T
        for step in range(sequences.shape[1]):
            states[:, step] = context = np.tanh(states[:, step] + context @ feedback)
        return states

    def outputs(self, sequences: NDArray[np.float64]) -> NDArray[np.float64]:
        return np.asarray(self.states(sequences) @ self.to_output + self.parameters[-1])

    def jacobian(self, sequences: NDArray[np.float64], precision: type = np.float64) -> NDArray[Any]:
        """Each output's derivative by each parameter: (n_sequences × n_steps, n_parameters)."""
        n_sequences, n_steps, _ = sequences.shape
        states, ones = self.states(sequences), np.ones((n_sequences, n_steps, 1))
        contexts = np.concatenate([np.zeros_like(states[:, :1]), states[:, :-1]], axis=1)
        seen: NDArray[Any] = np.concatenate([sequences, contexts, ones], axis=2, dtype=precision)

        # influence[:, t, :, s] is the derivative of output t by the units' sums at step s <= t.
        influence: NDArray[Any] = np.zeros((n_sequences, n_steps, self.n_units, n_steps), precision)
        carried = np.zeros_like(states)
        for step in reversed(range(n_steps)):
            carried[:, step] = self.to_output
            by_sums = carried[:, step:] * (1 - states[:, step, None] ** 2)
            influence[:, step:, :, step] = by_sums
            carried[:, step:] = by_sums @ self.from_context
        by_hidden = (influence.reshape(n_sequences, -1, n_steps) @ seen).reshape(n_sequences, n_steps, -1)
        return np.concatenate([by_hidden, states, ones], axis=2, dtype=precision).reshape(
            -1, len(self.parameters)
        )

    def margins(self, inputs: NDArray[np.float64]) -> NDArray[np.float64]:
        return np.asarray(self.outputs(inputs[None])[0])

    def export(self) -> dict[str, Any]:
        return {
            "kind": "elman",
            "input_weights": self.from_inputs.tolist(),
            "context_weights": self.from_context.tolist(),
            "bias": self.hidden[:, -1].tolist(),
            "output_weights": self.to_output.tolist(),
            "output_bias": float(self.parameters[-1]),
        }
