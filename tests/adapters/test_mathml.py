"""MathML against Python's own mathematics."""

import cmath
import math

import pytest
from model_text import call, csymbol, decay, rates

import sbml_ssa as ssa

TRIGONOMETRY = ["sin", "cos", "tan", "sinh", "cosh", "tanh"]
RECIPROCALS = dict(zip(["csc", "sec", "cot", "csch", "sech", "coth"], TRIGONOMETRY, strict=True))


def value(formula):
    return rates(ssa.load(decay(formula)), time=1.5)[0]


@pytest.mark.parametrize("name", [*TRIGONOMETRY, *RECIPROCALS])
def test_trigonometry_and_its_inverses(name):
    plain = getattr(cmath, RECIPROCALS.get(name, name))(0.7).real
    expected = 1 / plain if name in RECIPROCALS else plain
    assert value(call(name, 0.7)) == pytest.approx(expected)
    assert value(call(f"arc{name}", expected)) == pytest.approx(0.7)


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        (call("plus"), 0),
        (call("times"), 1),
        (call("minus", 3), -3),
        (call("root", 9), 3),
        (call("root", "<degree><cn>3</cn></degree>", 8), 2),
        (call("log", 1000), 3),
        (call("log", "<logbase><cn>2</cn></logbase>", 32), 5),
        (call("ln", "<exponentiale/>"), 1),
        (call("quotient", -7, 2), -3),
        (call("rem", -7, 2), -1),
        (call("factorial", 5), 120),
        (call("ceiling", -1.5), -1),
        (call("max", 1, 5, 2), 5),
        (call("min", 4), 4),
        (call("lt", 1, 2, 2), 0),
        (call("geq", 3, 2, 2), 1),
        (call("neq", 1, 2), 1),
        (call("xor", "<true/>", "<true/>", "<true/>"), 1),
        (call("implies", "<true/>", "<false/>"), 0),
        (call("and"), 1),
        (call("or", 7), 1),
        ('<cn type="e-notation">1.5<sep/>-2</cn>', 0.015),
        ('<cn type="rational">1<sep/>4</cn>', 0.25),
        ("<semantics><pi/><annotation>pi</annotation></semantics>", math.pi),
        ("<infinity/>", math.inf),
        (csymbol("time"), 1.5),
        (csymbol("avogadro"), 6.02214179e23),
        (call(csymbol("rateOf"), "k"), 0),
        ("<piecewise><piece><cn>1</cn><false/></piece></piecewise>", math.nan),
        ("<piecewise><piece><cn>1</cn><true/></piece><piece><cn>2</cn><true/></piece></piecewise>", 1),
    ],
)
def test_operators_and_constants(formula, expected):
    assert value(formula) == pytest.approx(expected, nan_ok=True)


@pytest.mark.parametrize(
    "formula", [call("divide", 1), call("diff", "X"), "<cn>one</cn>", call("<ci>f</ci>", 1)]
)
def test_bad_mathml_names_its_place(formula):
    with pytest.raises(ssa.ModelError, match="The law of reaction 'loss'"):
        value(formula)
