"""Random expressions agree between all evaluators, and lie inside their interval bounds."""

import ctypes
import math

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sbml_ssa._compile.emitter import Emitter
from sbml_ssa._compile.interpreter import Interpreter, execute
from sbml_ssa._compile.intervals import bounds
from sbml_ssa._compile.ir import Function, module
from sbml_ssa._compile.machine import compiled
from sbml_ssa._compile.slots import Slots
from sbml_ssa._compile.tape import TapeWriter
from sbml_ssa._compile.vector_math import logarithm, power
from sbml_ssa._form.evaluate import evaluate
from sbml_ssa._form.expr import ARITY, ZERO, apply, number, symbol, walk
from sbml_ssa._form.model import Model
from sbml_ssa._native.jit import kernel
from sbml_ssa._native.random import Stream, empty_stream

A, B = symbol("a"), symbol("b")
VALUES = st.sampled_from([0.0, 1.0, -1.0, 2.0, 3.0, 0.5]) | st.floats(-20, 20, allow_subnormal=False)


def extended(parts):
    def applied(op):
        return st.tuples(*[parts] * ARITY[op]).map(lambda args: apply(op, *args))

    return st.sampled_from(sorted(ARITY)).flatmap(applied)


EXPRESSIONS = st.recursive(st.sampled_from([A, B]) | VALUES.map(number), extended, max_leaves=8)


def machine_values(write, width, *inputs):
    """`write(code, registers)` returns registers; here are their values, for each of the inputs' elements."""
    code = Function(width)
    results = write(code, [code.load(code.real, "%in", row) for row in range(len(inputs))])
    for row, value in enumerate(results):
        code.store(code.real, "%out", row, value)
    code.do("ret void")
    machine = compiled(module([(code, "void @f(ptr %in, ptr %out)")]))
    call = ctypes.CFUNCTYPE(None, ctypes.c_void_p, ctypes.c_void_p)(machine.address("f"))
    blocks = np.ascontiguousarray(np.reshape(inputs, (len(inputs), -1, width)).swapaxes(0, 1), float)
    out = np.empty((len(blocks), len(results), width))
    for block, target in zip(blocks, out, strict=True):
        call(block.ctypes.data, target.ctypes.data)
    return out.swapaxes(0, 1).reshape(len(results), -1)


def emitted(roots, width, **inputs):
    def write(code, registers):
        emitter = Emitter(code, dict(zip(map(symbol, inputs), registers, strict=True)))
        return [emitter.number(root) for root in roots]

    return machine_values(write, width, *inputs.values())


@kernel
def run_tape(machine: Interpreter) -> None:
    execute(machine, 0)


def interpreted(roots, a, b):
    slots = Slots(Model(_initial={"a": ZERO, "b": ZERO}))
    writer = TapeWriter(slots)
    results = writer.segment(roots).results
    machine = Interpreter(tape=writer.finish(), x=slots.memory(), stream=Stream(words=empty_stream()))
    columns = []
    for pair in zip(a, b, strict=True):
        machine.x[[slots.of("a"), slots.of("b")]] = pair
        run_tape(machine)
        columns.append(machine.x[results])
    return np.transpose(columns)


def check_agreement(root, a, b):
    nodes = list(walk([root]))
    scalar = emitted(nodes, 1, a=a, b=b)
    np.testing.assert_array_equal(emitted(nodes, 8, a=a, b=b), scalar)
    # Node by node, since a last bit can grow without limit on its way through a formula.
    for values in (scalar, interpreted(nodes, a, b)):
        known = dict(zip(nodes, values, strict=True))
        for each in nodes:
            plain = evaluate(
                each, {"a": np.array(a), "b": np.array(b)}, memo={x: known[x] for x in each.args}
            )
            np.testing.assert_allclose(known[each], plain, rtol=1e-13, atol=1e-300, err_msg=repr(each))


def check_bounds(root, a, b):
    box = {A: (symbol("a0"), symbol("a1")), B: (symbol("b0"), symbol("b1"))}
    inside_a, inside_b = (each.ravel() for each in np.meshgrid(*(_points_of(*sorted(e)) for e in (a, b))))
    ends = dict(
        zip(("a0", "a1", "b0", "b1"), np.outer([*sorted(a), *sorted(b)], inside_a * 0 + 1), strict=True)
    )
    value, low, high = emitted([root, *bounds(root, box)], 1, a=inside_a, b=inside_b, **ends)
    assert not (value < low).any() and not (value > high).any(), (root, low[0], high[0])
    if np.isfinite([low, high]).all():
        assert not np.isnan(value).any(), (root, low[0], high[0])


def _points_of(low, high):
    return np.clip([*np.linspace(low, high, 7), 0.0, 1.0, math.pi / 2, round(low + 0.5)], low, high)


@settings(max_examples=60)
@given(EXPRESSIONS, st.lists(VALUES, min_size=16, max_size=16))
def test_random_expressions_agree_in_all_evaluators(root, values):
    check_agreement(root, values[:8], values[8:])


@settings(max_examples=100)
@given(EXPRESSIONS, st.tuples(VALUES, VALUES), st.tuples(VALUES, VALUES))
def test_random_expressions_lie_inside_their_bounds(root, a, b):
    check_bounds(root, a, b)


@pytest.mark.parametrize("op", sorted(ARITY))
def test_each_operator_agrees_and_is_bounded(op):
    root = apply(op, *[A, B, A + 1][: ARITY[op]])
    special = [0.0, -1.0, 0.5, 3.0, -2.5, 200.0, math.inf, math.nan]
    check_agreement(root, *(each.ravel() for each in np.meshgrid(special, special)))
    for a, b in [((-3, 2), (2, 2)), ((0, 0.9), (-1, 4)), ((1, 7), (0.5, 3)), ((-0.9, -0.1), (-3, -3))]:
        check_bounds(root, a, b)


def test_bounds_of_a_monotone_law_are_tight():
    low, high = bounds(3 * A / (5 + B), {A: (number(2), number(4)), B: (number(1), number(7))})
    assert (evaluate(low, {}), evaluate(high, {})) == (0.5, 2.0)


@pytest.mark.parametrize("width", [1, 4, 8])
def test_the_logarithm_is_within_three_ulp(width):
    random = np.random.default_rng(1)
    edges = [
        2.0**-53,
        1 - 2.0**-53,
        0.5,
        math.sqrt(0.5),
        np.nextafter(math.sqrt(0.5), 0),
        2.0**-1022,
        1e308,
        2,
    ]
    x = np.concatenate([edges, random.random(1000), 1 - random.random(496) ** 8, random.random(496) ** 12])
    x = np.where(x == 1, 0.25, x)
    [found] = machine_values(lambda code, inputs: [logarithm(code, inputs[0])], width, x)
    with mpmath.workdps(40):
        errors = [abs(mpmath.log(a) - b) / math.ulp(b) for a, b in zip(x, found, strict=True)]
    assert max(errors) < 3


def test_the_fast_power_follows_pow():
    bases, exponents = [0, 1e-300, 1e-5, 0.3, 1, 2.5, 1e6, -2], [0, 1, 2, 7, 8, 0.5, 2.7, -1.5]
    a, b = (each.ravel() for each in np.meshgrid(bases, exponents))
    found = machine_values(lambda code, inputs: [power(code, *inputs, False) for _ in range(10)], 8, a, b)
    np.testing.assert_array_equal(found[0], found[-1])  # inlined, and called
    with np.errstate(all="ignore"):
        np.testing.assert_allclose(found[0], a**b, rtol=2e-13)
