"""Runs the Python that m2cgen exports, after proving that it is only arithmetic.

The code that passes has no loop, no import but `math`, and no access to anything but its input, so its
time and memory are bounded by its size.
"""

import ast
import math
import re
from collections.abc import Callable, Mapping, Sequence
from itertools import islice
from types import SimpleNamespace
from typing import Any

from stresswave.errors import InputError
from stresswave.model.arrays import MAX_MAGNITUDE

MAX_SOURCE_BYTES = 2_000_000
MAX_TOKENS = 160_000
MAX_STATEMENTS = 20_000
MAX_DEPTH = 400
MAX_TOTAL_TOKENS = 320_000
"""Of all the classifiers in a bundle. Parsing costs by the token; the largest trained SVM has 2 × 93,000."""

_TOKEN = re.compile(r"[0-9]+\.[0-9]+(?:e[-+]?[0-9]+)?|[0-9]+|[A-Za-z_][A-Za-z_0-9]*|[^ ]")

_FUNCTIONS = {name: getattr(math, name) for name in ("atan", "exp", "log", "log1p", "pow", "sqrt", "tanh")}
_OPERATORS = (ast.Add, ast.Sub, ast.Mult, ast.Div)
_COMPARISONS = (ast.Lt, ast.LtE, ast.Gt, ast.GtE, ast.Eq, ast.NotEq)


def load(spec: Mapping[str, Any], n_inputs: int) -> Callable[[], Callable[[Sequence[float]], float]]:
    """The classifier kind `m2cgen`: `spec["source"]` defines `score(input)`, which returns the margin."""
    score = compile_score(spec["source"], n_inputs)
    return lambda: score


def check_size(sources: Sequence[str]) -> None:
    """Raise unless `sources`, each and together, are small enough to parse."""
    total = 0
    for source in sources:
        if len(source) > MAX_SOURCE_BYTES:
            raise InputError(f"its classifier has more than {MAX_SOURCE_BYTES:,} bytes of code")
        n_tokens = sum(1 for _ in islice(_TOKEN.finditer(source), MAX_TOKENS + 1))
        if n_tokens > MAX_TOKENS or sum(map(source.count, "\n\r;")) > MAX_STATEMENTS:
            raise InputError(
                f"its classifier is past the limit of {MAX_TOKENS:,} tokens in {MAX_STATEMENTS:,} statements"
            )
        total += n_tokens
        if total > MAX_TOTAL_TOKENS:
            raise InputError(f"its classifiers together are past the limit of {MAX_TOTAL_TOKENS:,} tokens")


def compile_score(source: str, n_inputs: int) -> Callable[[Sequence[float]], float]:
    """The function `score` in `source`. Raises InputError unless the source is plain arithmetic."""
    check_size([source])
    # The parser goes over the text around an f-string again for each of its fields.
    if "'" in source or '"' in source:
        raise InputError("its classifier holds more than arithmetic (a quotation mark)")
    try:
        function = _only_function(ast.parse(source))
        _check_body(function, n_inputs)
        code = compile(ast.Module([function], []), "<classifier>", "exec")
    except (SyntaxError, RecursionError, MemoryError) as error:
        raise InputError(f"its classifier is not arithmetic that Python can read ({error})") from None
    namespace: dict[str, Any] = {"__builtins__": {"abs": abs}, "math": SimpleNamespace(**_FUNCTIONS)}
    exec(code, namespace)
    # Left in its own globals, a replaced model's code would wait for the rare full garbage collection.
    score: Callable[[Sequence[float]], float] = namespace.pop("score")
    return score


def _only_function(module: ast.Module) -> ast.FunctionDef:
    import_math, signature = (ast.dump(node) for node in ast.parse("import math\ndef score(input): 0").body)
    *imports, function = module.body or [ast.Pass(lineno=1)]
    for node in imports:
        if not isinstance(node, ast.Import) or ast.dump(node) != import_math:
            raise _refusal(node)
    if not isinstance(function, ast.FunctionDef):
        raise _refusal(function)
    # Decorators, defaults and annotations run when the function is defined: compare all but the body.
    body, function.body = function.body, ast.parse("0").body
    if ast.dump(function) != signature:
        raise _refusal(function)
    function.body = body
    return function


def _check_body(function: ast.FunctionDef, n_inputs: int) -> None:
    pending: list[tuple[ast.AST, int]] = [(statement, 1) for statement in function.body]
    while pending:
        node, depth = pending.pop()
        if depth > MAX_DEPTH:
            raise InputError(f"its classifier is past the limit of {MAX_DEPTH} levels of nesting")
        pending += [(child, depth + 1) for child in _allowed_children(node, n_inputs)]


def _allowed_children(node: ast.AST, n_inputs: int) -> Sequence[ast.AST]:
    """What is still to be checked inside `node`. Every value is a float, so none can grow without bound."""
    match node:
        case ast.BinOp(left, operator, right) if isinstance(operator, _OPERATORS):
            return left, right
        case ast.Constant(float(number)) if number <= MAX_MAGNITUDE:
            return ()
        case ast.Subscript(ast.Name("input"), ast.Constant(int(index))) if 0 <= index < n_inputs:
            return ()
        case ast.UnaryOp(ast.USub(), operand):
            return (operand,)
        case ast.Name(name) if _is_variable(name):
            return ()
        case ast.Call(ast.Attribute(ast.Name("math"), name), arguments, []) if name in _FUNCTIONS:
            return arguments
        case ast.Call(ast.Name("abs"), [argument], []):
            return (argument,)
        case ast.Assign([ast.Name(name)], value) if _is_variable(name):
            return (value,)
        case ast.If(ast.Compare(left, [comparison], [right]), then, otherwise) if isinstance(
            comparison, _COMPARISONS
        ):
            return left, right, *then, *otherwise
        case ast.Return(ast.expr() as value):
            return (value,)
    raise _refusal(node)


def _is_variable(name: str) -> bool:
    return name.startswith("var") and name[3:].isdecimal()


def _refusal(node: ast.AST) -> InputError:
    line = getattr(node, "lineno", 1)
    return InputError(f"its classifier holds more than arithmetic ({type(node).__name__} on line {line})")
