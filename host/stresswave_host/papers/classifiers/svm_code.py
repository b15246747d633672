"""An SVM's decision function as Python, written by m2cgen from its own expression trees.

m2cgen's assembler for scikit-learn chains each sum term by term. At these sizes that overflows the stack and
takes quadratic time, so the sums are built here, as balanced trees.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from m2cgen import ast
from m2cgen.interpreters import PythonInterpreter
from numpy.typing import NDArray

from stresswave_host.papers.classifiers.kernels import DEGREE, Kernel


def svm_source(
    kernel: Kernel, vectors: NDArray[np.float64], weights: NDArray[np.float64], offset: float
) -> str:
    """The code of `score(input)`, the sum of `weights` times the kernel at `vectors`, plus `offset`."""
    inputs = [ast.FeatureRef(index) for index in range(vectors.shape[1])]
    squared_length = _sum([_times(each, each) for each in inputs])
    squared_length.to_reuse = True

    def at(vector: NDArray[np.float64]) -> Any:
        product = _sum([_times(each, ast.NumVal(value)) for each, value in zip(inputs, vector, strict=True)])
        if kernel.name == "linear":
            return product
        if kernel.name == "poly":
            base = _sum([_times(ast.NumVal(kernel.gamma), product), ast.NumVal(1.0)])
            return ast.PowExpr(base, ast.NumVal(DEGREE))
        # |x - z|² is expanded, which halves the work on the edge: |x|² is computed once.
        distance = _sum([squared_length, ast.NumVal(vector @ vector), _times(ast.NumVal(-2.0), product)])
        return ast.ExpExpr(_times(ast.NumVal(-kernel.gamma), distance))

    terms = [_times(ast.NumVal(weight), at(vector)) for weight, vector in zip(weights, vectors, strict=True)]
    source: str = PythonInterpreter().interpret(_sum([ast.NumVal(offset), *terms]))
    return source


def _times(left: Any, right: Any) -> Any:
    return ast.BinNumExpr(left, right, ast.BinNumOpType.MUL)


def _sum(terms: Sequence[Any]) -> Any:
    if len(terms) == 1:
        return terms[0]
    half = len(terms) // 2
    return ast.BinNumExpr(_sum(terms[:half]), _sum(terms[half:]), ast.BinNumOpType.ADD)
