"""Formulas give what arithmetic gives, and can do nothing else."""

import math
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from stefanfast._case import Formula, limits
from stefanfast._case.operations import FUNCTIONS
from tests.case.samples import refusal, sample

X, Y, T = 0.3, -1.5, 2.0


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-x^2 + 2*y^2", -(X**2) + 2 * Y**2),
        ("2^3^2", 512),
        ("t^-1 + 1.e-1 + .5E+1 + log10(1_000)", 8.6),
        ("2·π × x² − 1", 2 * math.pi * X**2 - 1),
        (" SIN(Pi*X)\n + e", math.sin(math.pi * X) + math.e),
        ("erf(x) + 2*erfc(y)", math.erf(X) + 2 * math.erfc(Y)),
        ("min(x, y, t) + max(0,5)", Y + 5),
        ("atan2(y, x) + ln(t)", math.atan2(Y, X) + math.log(T)),
        ("(x > 0) + (t > 0) - (y > 0)", 2),
        ("-(0 < x < 0.2)", 0),
        ("(x > 0) & (y > 0) | (t == 2)", 1),
        ("x > 0 and not y > 0", 1),
        ("x if t > 3 else y", Y),
        ("where(y > 0, log(y), 7)", 7),
        ("t % 0.75 + t // 0.75", 2.5),
    ],
)
def test_a_formula_has_its_usual_meaning(text, value):
    assert Formula(text)(X, Y, T) == pytest.approx(value, rel=1e-14)


@pytest.mark.parametrize("name", [name for name in FUNCTIONS if hasattr(math, name)])
def test_a_function_agrees_with_the_standard_library(name):
    arguments = [1.3 if name == "acosh" else 0.3, 0.7][: FUNCTIONS[name].arguments]
    formula = Formula(f"{name}({', '.join('xy'[: len(arguments)])})")
    assert formula(*arguments) == pytest.approx(getattr(math, name)(*arguments), rel=1e-14)


@pytest.mark.parametrize("text", ["2", "x", "x^-1 + t"])
def test_the_result_is_a_new_float_array_of_the_broadcast_shape(text):
    x = np.arange(1, 4)
    values = Formula(text)(x, np.zeros((2, 1)))
    assert (values.shape, values.dtype, values.flags.owndata) == ((2, 3), float, True)


def test_a_formula_knows_its_variables():
    assert Formula("X + sin(t*pi)").variables == {"x", "t"}
    assert Formula("sqrt(4)*2").constant == 4


def test_a_value_that_is_not_finite_is_refused_with_key_and_point():
    formula = sample("input.wall.heat_transfer=1/(y - t)").inputs[1].heat_transfer
    assert refusal(formula, y=[0.25, 0.5], t=0.5) == (
        "case: input.wall.heat_transfer: '1/(y - t)' is not finite at y = 0.5, t = 0.5"
    )


def test_a_long_sum_is_not_deep_nesting():
    assert Formula("+".join(["x"] * 1000))(x=1) == 1000


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("9**9**9", "too large"),
        ("x + 9^9^9", "too large"),
        ("exp(1000)", "too large"),
        ("1e999", "too large"),
        ("(-1)^0.5", "real number"),
        ("1/0", "divides by zero"),
        ("x.real", "attribute"),
        ("np.sin(x)", "attribute"),
        ("().__class__", "attribute"),
        ("__import__(x)", "unknown function"),
        ("open('f')", "character"),
        ("x # + 1", "character"),
        ("[x]", "character"),
        ("(x for x in y)", "cannot hold"),
        ("True", "cannot hold"),
        ("1 << 99", "operators"),
        ("x > 0 & x < 1", "brackets"),
        ("2x", r"2\*x"),
        ("5 mm", "no units"),
        ("sin", "is a function"),
        ("sin(0,5)", "decimal comma"),
        ("max(x)", "at least 2"),
        ("z", "unknown name"),
        (" ", "empty"),
        pytest.param("x+" * limits.FORMULA_LENGTH + "x", "too long", id="long"),
        pytest.param("(" * 51 + "x" + ")" * 51, "too deeply", id="brackets"),
        pytest.param("-" * 4000 + "x", "too deeply", id="signs"),
        pytest.param("x^" * 1000 + "x", "too deeply", id="powers"),
    ],
)
def test_a_wrong_formula_is_refused_with_its_cause(text, cause):
    with pytest.raises(ValueError, match=cause):
        Formula(text)


def _combined(parts):
    """Pairs of a text and its value, worked out side by side."""
    pairs = st.tuples(parts, parts)
    return st.one_of(
        parts.map(lambda a: (f"-({a[0]})", -a[1])),
        parts.map(lambda a: (f"tanh({a[0]})^2", math.tanh(a[1]) ** 2)),
        pairs.map(lambda p: (f"{p[0][0]} + {p[1][0]}", p[0][1] + p[1][1])),
        pairs.map(lambda p: (f"({p[0][0]}) * ({p[1][0]})", p[0][1] * p[1][1])),
        pairs.map(
            lambda p: (f"({p[0][0]}) / hypot(1, {p[1][0]})", p[0][1] / math.hypot(1, p[1][1]))
        ),
        pairs.map(lambda p: (f"max({p[0][0]}, {p[1][0]})", max(p[0][1], p[1][1]))),
    )


_LEAVES = st.sampled_from([("x", X), ("y", Y), ("t", T)]) | st.floats(0, 3).map(
    lambda v: (repr(v), v)
)


@given(st.recursive(_LEAVES, _combined, max_leaves=12))
def test_a_random_formula_has_the_value_that_it_was_built_with(pair):
    text, value = pair
    assert Formula(text)(X, Y, T) == pytest.approx(value, rel=1e-9, abs=1e-9)


_TOKENS = [
    *"xyt()+-*/^%<>=&|,. 019e",
    "**",
    "sin(",
    "where(",
    "min(",
    " if ",
    " else ",
    "not ",
    "_",
]


@given(st.lists(st.sampled_from(_TOKENS), max_size=8).map("".join) | st.text(max_size=20))
def test_any_text_is_refused_or_gives_finite_numbers(text):
    with suppress(ValueError):
        assert np.isfinite(Formula(text)(np.linspace(-1, 1, 5), Y, T)).all()
