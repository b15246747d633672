"""The table of classifier kinds.

A kind's module has `load(spec, n_inputs)`. It checks `spec`, the classifier's JSON object in the bundle, and
returns a function that makes scorers. A scorer takes scaled inputs, window after window, and returns a
margin that is positive for stress. Each stream gets its own, so a scorer may keep state.
"""

import importlib
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from stresswave.errors import InputError

Scorer = Callable[[Sequence[float]], float]

_MODULES = {
    "elman": "stresswave.model.papers.elman",
    "knn": "stresswave.model.papers.neighbours",
    "m2cgen": "stresswave.model.arithmetic",
}


def load_classifier(spec: Mapping[str, Any], n_inputs: int) -> Callable[[], Scorer]:
    if spec["kind"] not in _MODULES:
        raise InputError(f"this release has no classifier of the kind {spec['kind']!r}; upgrade Stresswave")
    new_scorer: Callable[[], Scorer] = importlib.import_module(_MODULES[spec["kind"]]).load(spec, n_inputs)
    return new_scorer
