import itertools
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

import sbml_ssa as ssa
from sbml_ssa._form import expr
from sbml_ssa._form.evaluate import evaluate
from sbml_ssa._form.parse import parse

VALUES = {"a": 2.0, "b": 3.0, "c": 5.0, "notch": 7.0, "order": 11.0}


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1 + 2 * 3", 7),
        ("c - b - a", 0),
        ("12 / b / a", 2),
        ("-a^2", -4),
        ("-2^2", -4),
        ("a^-1 * 4", 2),
        ("a^b^a", 512),
        ("a ** b", 8),
        ("a - -b", 5),
        ("+.5e1 + 1.", 6),
        ("a < b < c", 1),
        ("c > b > a", 1),
        ("a < c < b", 0),
        ("1 < a < b < c < 4", 0),
        ("not a < c < b", 1),
        ("a < c < b or a", 1),
        ("a >= 2 && b != 3", 0),
        ("true or false and false", 1),
        ("not a == b", 1),
        ("not(a == b) and not (a > b)", 1),
        ("!a == b", 0),
        ("notch + order", 18),
        ("min(c, a, b) + max(a, b)", 5),
        ("if(a > b, 1, 2)", 2),
        ("piecewise(1, a > b, 2, b > a, 3)", 2),
        ("piecewise(1, a > b, 3)", 3),
        ("rem(-7, b)", -1),
        ("ln (exp(a)) * cos(pi)", -2),
        ("2 * time", 20),
    ],
)
def test_values(text, value):
    assert evaluate(parse(text), VALUES, 10.0) == pytest.approx(value)


def test_piecewise_without_otherwise_is_undefined():
    assert math.isnan(evaluate(parse("piecewise(1, false)"), {}))


formulas = st.recursive(
    st.sampled_from(["a", "b", "c", "1.5"]),
    lambda inner: (
        st.tuples(inner, st.sampled_from(["+", "-", "*", "<", ">=", "==", "!="]), inner).map(" ".join)
        | inner.map("-{}".format)
        | inner.map("({})".format)
    ),
)


@given(formulas)
def test_precedence_is_that_of_python(text):
    assert evaluate(parse(text), VALUES) == eval(text, {}, VALUES)


@given(st.lists(st.sampled_from([*"a1()+-*^<,![]. ", "min(", "not ", " and ", "normal("])).map("".join))
def test_any_text_gives_a_tree_or_a_usage_error(text):
    try:
        assert isinstance(parse(text), expr.Expr)
    except ssa.UsageError as error:
        assert "In the formula" in str(error)


def test_compound_names_are_one_symbol():
    assert expr.symbols(parse("R1.k * U[3, 4] + [X] / [ V[0] ]")) == ["R1.k", "U[3,4]", "[X]", "[V[0]]"]


def test_ids_hide_constants():
    assert parse("pi * time", {"pi"}) is expr.symbol("pi") * expr.TIME


def test_each_draw_is_its_own():
    left, right = parse("normal(0, 1) - normal(0, 1)").args
    assert left is not right
    tags = itertools.count()
    assert parse("poisson(3, 1, 5)", tags=tags) is not parse("poisson(3, 1, 5)", tags=tags)


def test_deep_formulas_need_no_recursion():
    assert evaluate(parse("(1 + " * 5000 + "1" + ")" * 5000), {}) == 5001


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "a value is missing"),
        ("a +", "a value is missing"),
        ("()", "a value is missing"),
        ("min(a,)", "a value is missing"),
        ("2 a", "operator is missing before 'a'"),
        ("(a", "never closed"),
        ("a)", "never opened"),
        ("(a, b)", "comma"),
        ("a = 2", "Write =="),
        ("U[i]", "whole numbers"),
        ("log(a)", "ln or log10"),
        ("sqr(a)", "Did you mean 'sqrt'"),
        ("exp()", "takes 1 argument"),
        ("normal(0)", r"normal\(mean, stdev\)"),
        ("open('file')", "has no meaning"),
        (3, "must be text"),
    ],
)
def test_errors(text, message):
    with pytest.raises(ssa.UsageError, match=message):
        parse(text)
