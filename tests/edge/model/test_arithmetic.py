import math
import weakref

import m2cgen
import numpy as np
import pytest
from sklearn.linear_model import LogisticRegression
from sklearn.svm import SVC
from sklearn.tree import DecisionTreeRegressor

from stresswave.errors import InputError
from stresswave.model.arithmetic import MAX_DEPTH, MAX_SOURCE_BYTES, compile_score


@pytest.mark.parametrize(
    "estimator",
    [
        LogisticRegression(),
        SVC(),
        SVC(kernel="poly"),
        SVC(kernel="sigmoid"),
        DecisionTreeRegressor(random_state=0),
    ],
    ids=repr,
)
def test_what_m2cgen_exports_runs_and_agrees(estimator):
    inputs = np.random.default_rng(0).normal(size=(60, 7))
    estimator.fit(inputs, (inputs[:, 0] * inputs[:, 1] > 0).astype(int))
    score = compile_score(m2cgen.export_to_python(estimator), 7)
    expected = getattr(estimator, "decision_function", estimator.predict)(inputs)
    np.testing.assert_allclose([score(row) for row in inputs.tolist()], expected, atol=1e-9)


def test_plain_arithmetic_passes():
    source = "import math\ndef score(input):\n    var0 = -input[1]\n    return math.exp(var0) / abs(2.0)"
    assert compile_score(source, 2)([0.0, 1.0]) == math.exp(-1) / 2


@pytest.mark.parametrize(
    "body",
    [
        "return len(input)",
        "import json",
        "return input.count",
        "return math.factorial(3.0)",
        "return math.exp(x=1.0)",
        "return input[2]",
        "return input[-1]",
        "return input[0:1]",
        "return 2.0 ** 2.0",
        "return 2 * 3",
        "return 'text'",
        "return [1.0, 2.0]",
        "return math",
        "return (lambda: 1.0)()",
        "return",
        "while 1.0 > 0.0: var0 = 1.0",
        "for var0 in input: return var0",
        "input = 1.0",
        "abs = 1.0",
        "input[0] = 1.0",
        "return score(input)",
    ],
)
def test_anything_else_in_the_body_is_refused(body):
    with pytest.raises(InputError, match="more than arithmetic"):
        compile_score(f"import math\ndef score(input):\n    {body}", 2)


@pytest.mark.parametrize(
    "source",
    [
        "",
        "import json\ndef score(input): return 1.0",
        "import math as abs\ndef score(input): return 1.0",
        "def score(input): return 1.0\nvar0 = 1.0",
        "@abs\ndef score(input): return 1.0",
        "def score(input=abs(1.0)): return 1.0",
        "def score(input) -> abs(1.0): return 1.0",
        "def other(input): return 1.0",
        "def score(input: return",
    ],
)
def test_anything_else_around_it_is_refused(source):
    with pytest.raises(InputError, match="arithmetic"):
        compile_score(source, 2)


@pytest.mark.parametrize("n_terms", [MAX_DEPTH + 1, 100_000, MAX_SOURCE_BYTES // 4])
def test_size_and_depth_are_limited(n_terms):
    with pytest.raises(InputError, match=r"limit|bytes of code|Python can read"):
        compile_score("def score(input): return " + "+".join(["1.0"] * n_terms), 2)


def test_a_classifier_is_freed_as_soon_as_it_is_dropped():
    score = weakref.ref(compile_score("def score(input):\n    return input[0]", 1))
    assert score() is None
