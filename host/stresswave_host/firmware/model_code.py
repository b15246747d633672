"""A bundle as MicroPython modules. The stubs in firmware_py/stresswave_fw/generated describe them."""

import ast
from collections.abc import Mapping
from dataclasses import astuple

import numpy as np

from stresswave.channels import site_key
from stresswave.features import covariance, spectrum
from stresswave.features.families import family
from stresswave.model import Model
from stresswave.model.predictor import Predictor
from stresswave.signal import UV_PER_STEP, blinks
from stresswave_host.firmware import tables
from stresswave_host.firmware.budget import check_fits
from stresswave_host.firmware.source import PACKAGE

_RENAMED = ("t3", "t4", "t5", "t6")


def model_files(model: Model) -> dict[str, str | bytes]:
    """File name -> source or data. Raises InputError if the model does not fit the board."""
    check_fits(model)
    predictors = {
        "baseline_head" if predictor.needs_baseline else "absolute_head": predictor
        for predictor in model.heads[::-1]
    }
    shared = {
        "ID": model.id,
        "SITES": tuple(map(_spellings, model.channels)),
        "SEES_BLINKS": tuple(map(blinks.sees_blinks, model.channels)),
        "HAS_BASELINE_HEAD": "baseline_head" in predictors,
        "HAS_ABSOLUTE_HEAD": "absolute_head" in predictors,
        **tables.signal_constants(model.signal),
        **_features(model),
    }
    files: dict[str, str | bytes] = {
        "model.py": assignments(shared),
        **tables.signal_files(model.signal),
    }
    for name, predictor in predictors.items():
        files |= _head_files(name, predictor)
    return files


def assignments(values: Mapping[str, object]) -> str:
    return "".join(f"{name} = {value!a}\n" for name, value in values.items())


def _spellings(channel: str) -> tuple[str, ...]:
    key = site_key(channel)
    return tuple(dict.fromkeys([channel.lower(), key, *(old for old in _RENAMED if site_key(old) == key)]))


def _features(model: Model) -> dict[str, object]:
    # Only `rer` has bins between whole frequencies; the rest need every fourth entry.
    fine = any(feature.family == "rer" for predictor in model.heads for feature in predictor.plan.features)
    cosine = spectrum.COSINE_Q11[:: 1 if fine else 4]
    return {
        "HAMMING": tables.unsigned(spectrum.HAMMING_Q15),
        "COSINE": tables.biased(cosine),
        "TURN": len(cosine),
        "UV_PER_STEP": UV_PER_STEP,
        "DENSITY_PER_SUM": spectrum.DENSITY_PER_SUM,
        "POWER_BANDS_HZ": covariance.POWER_BANDS_HZ,
        "LINK_BANDS_HZ": covariance.LINK_BANDS_HZ,
        "RIDGE": covariance.RIDGE,
    }


def _head_files(name: str, predictor: Predictor) -> dict[str, str | bytes]:
    families = tuple(dict.fromkeys(feature.family for feature in predictor.plan.features))
    computed = [feature for each in families for feature in family(each).features(predictor.channels)]
    hoisted = _Hoisted()
    code = ast.unparse(hoisted.visit(ast.parse(predictor.spec["classifier"]["source"])))
    vectors = [
        predictor.usual_spread,
        predictor.scaling.centre,
        predictor.scaling.gain,
        np.array(hoisted.numbers),
    ]
    values = {
        "FAMILIES": families,
        "ORDER": bytes(computed.index(feature) for feature in predictor.plan.features),
        "VIEW": predictor.view,
        "LIMIT": predictor.scaling.limit,
        "CALIBRATION": astuple(predictor.calibration),
    }
    module = (
        f"from {PACKAGE}.signal.buffers import read_floats\n"
        f"USUAL_SPREAD, CENTRE, GAIN, K = read_floats({name + '.bin'!r}, {list(map(len, vectors))})\n"
        f"{assignments(values)}{code}\n"
    )
    return {f"{name}.py": module, f"{name}.bin": np.concatenate(vectors).astype("<f4").tobytes()}


class _Hoisted(ast.NodeTransformer):
    """Moves the numbers of m2cgen's code into the array K. Each literal would be an object on the heap."""

    def __init__(self) -> None:
        self.numbers: list[float] = []

    def visit_Constant(self, node: ast.Constant) -> ast.expr:
        if not isinstance(node.value, float):
            return node
        self.numbers.append(node.value)
        return ast.Subscript(ast.Name("K"), ast.Constant(len(self.numbers) - 1))
