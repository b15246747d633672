"""The firmware's signal path and decision alone, under real MicroPython, beside the edge's."""

import ast
import json

import numpy as np

from rigs.firmware import Board, lay_out, shipped
from stresswave.features import FeaturePlan
from stresswave.model import bundle, model_from_bytes, views
from stresswave.model.predictor import Predictor
from stresswave.stream import Gap, SampleBlock
from stresswave_host.firmware import build

_SINGLE = """
from array import array
_cell = array("f", [0])
n_floats = 0
def single(value):
    global n_floats
    if type(value) is not float:
        return value
    n_floats += 1
    _cell[0] = value
    return _cell[0]
def sum(values):
    total = 0
    for value in values:
        total = single(total + value)
    return total
"""


def int24(counts):
    """(n_channels, n_times) as rows of big-endian 24-bit fields."""
    words = np.ascontiguousarray(counts.T, ">i4").view(np.uint8)
    return words.reshape(counts.shape[1], -1, 4)[:, :, 1:].reshape(counts.shape[1], -1)


def replay(folder, events, model=None, *, baseline_s=60, integers=False, single_precision=False):
    """What the firmware makes of blocks and gaps. A gap must be followed by a block."""
    records, n_missing = [], 0
    for event in events:
        if isinstance(event, Gap):
            n_missing += event.n_samples
            continue
        heads = np.tile(np.uint8([0, 0, event.lead_off]), (event.n_times, 1))
        heads[0, :2], n_missing = divmod(n_missing, 256), 0
        records.append(np.hstack([heads, int24(event.counts)]).tobytes())
    with Board(folder, model=model, heap="2m") as board:
        (board.folder / "samples.bin").write_bytes(b"".join(records))
        if single_precision:
            sources = build.sources("pico-w", model or shipped())
            floating = {path: text for path, text in sources.items() if _has_floats(path, text)}
            rounded = {path: _in_single_precision(text) for path, text in floating.items()}
            lay_out(board.folder, {"single.py": _SINGLE, **rounded})
        board.start("-m", "replay", str(baseline_s), str(integers), console=True)
        assert board.process.wait() == 0, board.log[-2000:]
        return [json.loads(line) for line in board.log.splitlines()]


def assert_same_decisions(found, decisions, tolerance=2e-4):
    """`found` are the firmware's, from `replay` or from MQTT, and `decisions` the edge's."""
    assert [each["state"] for each in found] == [decision.state for decision in decisions]
    for each, decision in zip(found, decisions, strict=True):
        words = each["quality"]
        assert list(words.values() if isinstance(words, dict) else words) == list(decision.quality.values())
        for key in ("p_stress", "p_window"):
            assert abs((each.get(key) or 0) - (getattr(decision, key) or 0)) <= tolerance


def untrained(features, channels, signal, view=views.ABSOLUTE):
    """A model that uses `features`, with weights that mean nothing."""
    n_inputs = len(features) * views.INPUTS_PER_FEATURE[view]
    terms = " + ".join(f"input[{i}] * {(-1) ** i / (i + 7):.6f}" for i in range(n_inputs))
    spec = {
        **{key: shipped().heads[0].spec[key] for key in ("calibration", "validation")},
        "view": view,
        "channels": list(channels),
        "features": [
            [each.family, each.measure, *each.channels] for each in FeaturePlan(features, channels).features
        ],
        "usual_spread": [] if view == views.ABSOLUTE else [0.3] * len(features),
        "scaling": {"centre": [0.0] * n_inputs, "gain": [0.5] * n_inputs, "limit": 4.0},
        "classifier": {"kind": "m2cgen", "source": f"def score(input):\n    return {terms}\n"},
    }
    return model_from_bytes(
        bundle.pack(channels, signal, [Predictor(spec)], {"name": "untrained, for tests"})
    )


def blocks(counts):
    return [SampleBlock(np.asarray(counts, np.int32))]


def _has_floats(path, text):
    return isinstance(text, str) and any(
        part in path for part in ("features/", "decision/", "quality", "_head", "model")
    )


class _Rounding(ast.NodeTransformer):
    """Rounds every float that is written or computed to 32 bits, as the boards' MicroPython does."""

    def visit_FunctionDef(self, node):
        return node if node.decorator_list else self.generic_visit(node)

    def visit_Call(self, node):
        return node if ast.unparse(node.func) == "const" else self._rounded(self.generic_visit(node))

    def visit_BinOp(self, node):
        return self._rounded(self.generic_visit(node))

    def visit_Constant(self, node):
        return self._rounded(node) if isinstance(node.value, float) else node

    def visit_AugAssign(self, node):
        return ast.Assign([node.target], self.visit(ast.BinOp(node.target, node.op, node.value)), lineno=0)

    def _rounded(self, node):
        return ast.Call(ast.Name("single"), [node], [])


def _in_single_precision(source):
    return "from single import single, sum\n" + ast.unparse(_Rounding().visit(ast.parse(source)))
