import math
import pickle
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import assume, given, settings, strategies as st
from pytest import approx

from fractura.common import InputError
from fractura.formulas import degree, derivative, gradient, parse, symbol, value_of
from fractura.formulas.parser import FUNCTIONS, MAX_DEPTH, MAX_LENGTH


def value(text, **values):
    return value_of([parse(text)], values).item()


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-2**2", -4),
        ("2**-1", 0.5),
        ("2**3**2", 512),
        ("8/4/2", 1),
        ("1 - 2 - 3", -4),
        ("1.5e2 + .5 + 2.", 152.5),
        ("1 < 2 <= 2", 1),
        ("3 > 2 > 2", 0),
        ("(1 == 1) + (1 != 1) + (2 >= 3)", 1),
        ("min(3, 1, 2) + max(4)", 5),
        ("where(0, 1, 2)", 2),
        ("round(2.346, 2)", 2.35),
        ("degrees(atan2(1, -1))", 135),
        ("log10(1000) + log2(8) + hypot(3, 4)", 11),
        ("sec(pi) + ln(exp(2))", 1),
    ],
)
def test_arithmetic_is_pythons(text, expected):
    assert value(text) == approx(expected)


@pytest.mark.parametrize("name", "sqrt exp log sin cos tan asin acos atan sinh cosh tanh erf floor ceil".split())  # noqa: SIM905
@pytest.mark.parametrize("x", [0.3, 0.8])
def test_functions_and_their_slopes(name, x):
    exact = getattr(math, name)
    assert value(f"{name}(x)", x=x) == approx(exact(x), rel=1e-14)
    slope = value_of([derivative(parse(f"{name}(x)"), symbol("x"))], {"x": x}).item()
    assert slope == approx((exact(x + 1e-6) - exact(x - 1e-6)) / 2e-6, rel=1e-8)


def _compound(inner):
    return st.one_of(
        st.builds("({} {} {})".format, inner, st.sampled_from("+-*"), inner),
        st.builds("({} / (2 + {}**2))".format, inner, inner),
        st.builds("{}({})".format, st.sampled_from(["sin", "tanh", "atan", "-"]), inner),
        st.builds("(2 + cos({}))**sin({})".format, inner, inner),
        st.builds("atan2({}, 3 + sin({}))".format, inner, inner),
    )


@given(
    st.recursive(st.sampled_from(["a", "b", "1.5", "0"]), _compound, max_leaves=12), st.floats(-2, 2), st.floats(-2, 2)
)
def test_random_formulas_match_python_and_both_modes_match_differences(text, a, b):
    def python(a, b):
        return eval(text, vars(math) | {"a": a, "b": b})

    assume(abs(python(a, b)) < 1e3)
    formula, names = parse(text), [symbol("a"), symbol("b")]
    found = value_of([formula, *gradient(formula, names), *(derivative(formula, n) for n in names)], {"a": a, "b": b})[
        :, 0
    ]
    assert found[0] == approx(python(a, b), abs=1e-10)
    assert found[1:3] == approx(found[3:], abs=1e-10)
    assert found[1] == approx((python(a + 1e-6, b) - python(a - 1e-6, b)) / 2e-6, rel=1e-5, abs=1e-5)


@pytest.mark.parametrize(
    "text", ["0 * sqrt(x)", "sqrt(x) - sqrt(x)", "min(1, sqrt(x))", "sqrt(x) > 0", "where(sqrt(x), 1, 2)"]
)
def test_nan_is_never_hidden(text):
    assert math.isnan(value(text, x=-1))


def test_the_branch_not_taken_does_not_spoil_a_gradient():
    formula = parse("where(x > 0, sqrt(x) * x, 3 * x) + abs(x) + max(x, -5)")
    assert value_of(gradient(formula, [symbol("x")]), {"x": -1}).item() == 3


def test_many_points_at_once():
    x = np.linspace(0.1, 2, 1001)
    assert value_of([parse("k * log(x)")], {"x": x, "k": 2}, len(x))[0] == approx(2 * np.log(x))


@pytest.mark.parametrize(
    "text",
    [
        "__import__('os').system('true')",
        "a.real",
        "a[0]",
        "lambda: 1",
        "open(1)",
        "'a'",
        "a if 1 else 2",
        "a; a",
        "",
        "2 a",
    ],
)
def test_formulas_cannot_run_code(text):
    with pytest.raises(InputError):
        parse(text, ["a"])


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("sigm + 1", "Did you mean 'sigma'"),
        ("sigma^2", r"Write \*\*"),
        ("sqr(2)", "Did you mean 'sqrt'"),
        ("sin(1, 2)", "takes 1"),
        ("1e999", "finite"),
        ("(" * (MAX_DEPTH + 1) + "1" + ")" * (MAX_DEPTH + 1), "nested"),
        ("-" * 5000 + "1", "nested"),
        ("1+" * MAX_LENGTH + "1", "characters"),
    ],
    ids=lambda text: text[:12],
)
def test_mistakes_are_explained(text, advice):
    with pytest.raises(InputError, match=advice):
        parse(text, ["sigma"])


def test_huge_powers_and_long_sums_are_cheap():
    assert value("9**9**9**9") == math.inf
    formula = pickle.loads(pickle.dumps(parse("+".join(f"{k}*x" for k in range(2500)))))
    assert value_of(gradient(formula, [symbol("x")]), {"x": 1}).item() == sum(range(2500))


@settings(max_examples=400)
@given(
    st.lists(st.sampled_from([*FUNCTIONS, *"()(),+-*/<x1. ", "**", "1e308", "==", "\u0663", "\0"]), max_size=25).map(
        "".join
    )
)
def test_any_text_gives_a_number_or_a_clear_error(text):
    with suppress(InputError):
        assert isinstance(value_of([parse(text, ["x"])], {"x": 0.5}).item(), float)


@pytest.mark.parametrize(
    ("text", "expected"), [("p * sin(x) / w", 1), ("p * p", 2), ("w / p", math.inf), ("where(p > 0, p, 0)", math.inf)]
)
def test_degree(text, expected):
    assert degree([parse(text)], ["p"]) == expected
