"""The classifier kind `elman`: a layer of tanh units that also sees its own last output (Elman, 1990)."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from stresswave.errors import InputError
from stresswave.model.arrays import array_of, number_of
from stresswave.model.classifiers import Scorer

MAX_UNITS = 64


def load(spec: Mapping[str, Any], n_inputs: int) -> Callable[[], Scorer]:
    """Each scorer starts with its units at zero, and carries them from one window to the next."""
    n_units = len(spec["bias"])
    if not 1 <= n_units <= MAX_UNITS:
        raise InputError(f"its network has {n_units} units, and the limit is {MAX_UNITS}")
    from_inputs = array_of(spec, "input_weights", (n_units, n_inputs))
    from_context = array_of(spec, "context_weights", (n_units, n_units))
    bias = array_of(spec, "bias", (n_units,))
    to_output = array_of(spec, "output_weights", (n_units,))
    output_bias = number_of(spec, "output_bias")

    def new_scorer() -> Scorer:
        context = np.zeros(n_units)

        def score(inputs: Sequence[float]) -> float:
            np.tanh(from_inputs @ np.array(inputs) + from_context @ context + bias, out=context)
            return float(to_output @ context) + output_bias

        return score

    return new_scorer
