"""Vectors that show, at load, that this machine computes what the training machine did."""

import zlib
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stresswave.errors import InputError
from stresswave.model.arrays import array_of
from stresswave.model.heart import HeartPart
from stresswave.model.predictor import Predictor
from stresswave.signal import SignalSettings
from stresswave.signal.conditioning import Conditioner, differences

_N_VECTORS = 3
_RATES_BPM, _REST_BPM = (50.0, 68.0, 75.0, 120.0), 70.0


def expected_results(
    settings: SignalSettings, predictors: Sequence[Predictor], heart: HeartPart | None = None
) -> dict[str, Any]:
    """Results for fixed inputs: the conditioning, the first predictor's features, and every classifier."""
    noise = _noise(len(predictors[0].channels), 1500)
    # Running sums make the spectrum fall, as EEG's does.
    raw = (noise.cumsum(axis=1) // 4 + noise // 2).astype(np.int32)
    samples = Conditioner(250, settings)(differences(raw), 1536)
    classifiers = [(predictor.new_scorer(), predictor.n_inputs) for predictor in predictors]
    directions = [predictor.direction for predictor in predictors if predictor.direction]
    classifiers += [(direction.new_scorer(), len(direction.inputs)) for direction in directions]
    margins = [
        [float(scorer(row)) for row in (_noise(_N_VECTORS, n_inputs) / 1024).tolist()]
        for scorer, n_inputs in classifiers
    ]
    return {
        "conditioned_crc32": zlib.crc32(samples.astype("<i2").tobytes()),
        "features": predictors[0].plan(samples).tolist(),
        "margins": margins,
        **({"heart": [heart.log_odds(bpm, _REST_BPM) for bpm in _RATES_BPM]} if heart else {}),
    }


def check(
    settings: SignalSettings,
    predictors: Sequence[Predictor],
    stored: Mapping[str, Any],
    heart: HeartPart | None = None,
) -> None:
    for name, found in expected_results(settings, predictors, heart).items():
        tolerance = 0 if name == "conditioned_crc32" else 1e-6
        expected = array_of(stored, name, np.shape(found))
        if not np.allclose(found, expected, rtol=tolerance, atol=tolerance):
            raise InputError(f"its self-test failed on the {name}")


def _noise(n_rows: int, n_columns: int) -> NDArray[np.int64]:
    """Whole numbers from -1024 to 1023, from a generator that no library upgrade can change."""
    state, values = 1, []
    for _ in range(n_rows * n_columns):
        state = state * 48271 % (2**31 - 1)
        values.append((state >> 20) - 1024)
    return np.array(values, np.int64).reshape(n_rows, n_columns)
