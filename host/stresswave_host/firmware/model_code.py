"""A bundle as MicroPython modules. The stubs in firmware_py/stresswave_fw/generated describe them."""

import ast
import math
from collections.abc import Mapping, Sequence
from dataclasses import astuple

import numpy as np

from stresswave.channels import site_key
from stresswave.features import covariance, spectrum
from stresswave.features.families import family
from stresswave.features.plan import LOG_FLOOR, source_of
from stresswave.model import Model
from stresswave.model.predictor import Predictor
from stresswave.signal import UV_PER_STEP, blinks
from stresswave_host.firmware import tables
from stresswave_host.firmware.budget import check_fits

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
        **_features(),
    }
    files: dict[str, str | bytes] = {
        "model.py": assignments(shared),
        "cosine256.bin": tables.biased(spectrum.COSINE_Q11[::4]),
        "hamming.bin": tables.unsigned(spectrum.HAMMING_Q15),
        **tables.signal_files(model.signal),
    }
    # Only `rer` has bins between whole frequencies; the rest need every fourth entry.
    if any(feature.family == "rer" for predictor in model.heads for feature in predictor.plan.features):
        files["cosine1024.bin"] = tables.biased(spectrum.COSINE_Q11)
    for name, predictor in predictors.items():
        files |= _head_files(name, predictor)
    return files


def assignments(values: Mapping[str, object]) -> str:
    return "".join(f"{name} = {value!a}\n" for name, value in values.items())


def _spellings(channel: str) -> tuple[str, ...]:
    key = site_key(channel)
    return tuple(dict.fromkeys([channel.lower(), key, *(old for old in _RENAMED if site_key(old) == key)]))


def _features() -> dict[str, object]:
    return {
        "UV_PER_STEP": UV_PER_STEP,
        "DENSITY_PER_SUM": spectrum.DENSITY_PER_SUM,
        "POWER_BANDS_HZ": covariance.POWER_BANDS_HZ,
        "LINK_BANDS_HZ": covariance.LINK_BANDS_HZ,
        "RIDGE": covariance.RIDGE,
        "LOG_FLOOR": LOG_FLOOR,
    }


def _head_files(name: str, predictor: Predictor) -> dict[str, str | bytes]:
    families = tuple(dict.fromkeys(feature.family for feature in predictor.plan.features))
    computed = [feature for each in families for feature in family(each).features(predictor.channels)]
    features, direction = predictor.plan.features, predictor.direction
    slots = {source_of(feature): slot for slot, feature in enumerate(features, 1)}
    logged = [source_of(feature) != feature for feature in features]
    # The board takes the logarithm of one run of features, which is what a recipe's family makes.
    first_logged = logged.index(True) if any(logged) else 0
    scaling = np.column_stack([predictor.scaling.centre, predictor.scaling.gain])
    numbers = [*scaling.ravel().tolist(), *predictor.usual_spread.tolist()]
    code = [_function("score", predictor.spec["classifier"]["source"], range(predictor.n_inputs), numbers)]
    if direction is None:
        code.append("def direction(input, numbers):\n    return 2.0")
    else:
        source = predictor.spec["direction"]["classifier"]["source"]
        measure = f"(_margin(input, numbers) - {direction.rest}) / {direction.threshold - direction.rest}"
        code.append(_function("_margin", source, direction.inputs.tolist(), numbers))
        code.append(f"def direction(input, numbers):\n    return {measure}")
    values = {
        "FAMILIES": families,
        "SLOTS": bytes(slots.get(feature, 0) for feature in computed),
        "LOGGED": (first_logged, first_logged + sum(logged)),
        "N_INPUTS": predictor.n_inputs,
        "FILE": f"{name}.bin",
        "LIMIT": predictor.scaling.limit,
        "CALIBRATION": astuple(predictor.calibration),
        "POWERS": tuple(map(bytes, direction.powers.tolist())) if direction else (),
        "MAX_IMBALANCE": 2 * math.log(direction.max_imbalance) if direction else 0.0,
    }
    module = assignments(values) + "\n".join(code) + "\n"
    return {f"{name}.py": module, f"{name}.bin": np.array(numbers, "<f4").tobytes()}


def _function(name: str, source: str, inputs: Sequence[int], numbers: list[float]) -> str:
    """m2cgen's code as `name(input, numbers)`, reading `inputs` of the head's. It adds to `numbers`."""
    tree = ast.parse(source)
    hoisted = _Hoisted(inputs, numbers, in_order=not any(isinstance(node, ast.If) for node in ast.walk(tree)))
    code = ast.unparse(hoisted.visit(tree))
    start = f"def {name}(input, numbers):\n    term = input.terms({len(numbers)})"
    numbers += hoisted.terms
    return code.replace("def score(input):", start)


class _Hoisted(ast.NodeTransformer):
    """Moves the numbers of m2cgen's code into a file. Each literal would be an object on the heap.

    If the code runs `in_order`, each `input[i] * weight` becomes `term()`, which is a third of the bytecode
    and reads the next position and weight of `terms`.
    """

    def __init__(self, inputs: Sequence[int], numbers: list[float], *, in_order: bool) -> None:
        self._inputs, self._numbers, self._in_order = inputs, numbers, in_order
        self.terms: list[float] = []

    def visit_BinOp(self, node: ast.BinOp) -> ast.AST:
        match node:
            case ast.BinOp(
                ast.Subscript(_, ast.Constant(int(index))),
                ast.Mult(),
                ast.Constant() | ast.UnaryOp(ast.USub(), ast.Constant()),
            ) if self._in_order:
                self.terms += [self._inputs[index], ast.literal_eval(node.right)]
                return ast.Call(ast.Name("term"), [], [])
        return self.generic_visit(node)

    def visit_Constant(self, node: ast.Constant) -> ast.expr:
        # A bundle's code has no whole numbers but the positions of its inputs.
        if isinstance(node.value, int):
            return ast.Constant(self._inputs[node.value])
        if not isinstance(node.value, float):
            return node
        self._numbers.append(node.value)
        return ast.Subscript(ast.Name("numbers"), ast.Constant(len(self._numbers) - 1))
