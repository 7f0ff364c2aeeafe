"""Runs a tape: the formulas that are needed too seldom to be worth machine code of their own.

Initial values, events, rate rules and whatever stays constant between events are on tapes, so their number
adds nothing to the time that a model takes to compile.
"""

import math

import numpy as np

from sbml_ssa._native.calls import call_float
from sbml_ssa._native.jit import inline, routine
from sbml_ssa._native.random import Stream
from sbml_ssa._native.struct import Floats, Indices, Struct

OPERATIONS = (
    *("mul", "add", "sub", "div", "lt", "le", "eq", "and", "or", "not", "if", "min", "max", "neg", "copy"),
    *("abs", "floor", "ceil", "trunc", "sqrt", "pow", "rem", "exp", "ln", "log10", "factorial"),
    *("sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh", "asinh", "acosh", "atanh"),
)
(
    _MUL, _ADD, _SUB, _DIV, _LT, _LE, _EQ, _AND, _OR, _NOT, _IF, _MIN, _MAX, _NEG, _COPY,
    _ABS, _FLOOR, _CEIL, _TRUNC, _SQRT, _POW, _REM, _EXP, _LN, _LOG10, _FACTORIAL,
    _SIN, _COS, _TAN, _ASIN, _ACOS, _ATAN, _SINH, _COSH, _TANH, _ASINH, _ACOSH, _ATANH,
) = range(len(OPERATIONS))  # fmt: skip
FIRST_DRAW = len(OPERATIONS)  # plus the distribution's number; its bounds are in slots c and c + 1
INSTRUCTION = 5  # operation, result, a, b, c


class Tape(Struct):
    """Segments of instructions, each with the slots of its results."""

    code: Indices
    code_start: Indices
    results: Indices
    result_start: Indices
    draw_address: int


class Interpreter(Struct):
    """A tape with one run's memory and random stream."""

    tape: Tape
    x: Floats
    stream: Stream


@inline
def result(machine: Interpreter, segment: int, position: int) -> float:
    return machine.x[machine.tape.results[machine.tape.result_start[segment] + position]]


@inline
def result_count(machine: Interpreter, segment: int) -> int:
    return machine.tape.result_start[segment + 1] - machine.tape.result_start[segment]


@routine
def execute(machine: Interpreter, segment: int) -> None:
    tape, x = machine.tape, machine.x
    for row in range(tape.code_start[segment], tape.code_start[segment + 1]):
        at = row * INSTRUCTION
        op, a, b, c = tape.code[at], x[tape.code[at + 2]], x[tape.code[at + 3]], tape.code[at + 4]
        if op == _IF:
            value = b if a != 0 else x[c]
        elif op < _ABS:
            value = _arithmetic(op, a, b)
        elif op < FIRST_DRAW:
            value = _function(op, a, b)
        else:
            value = call_float(tape.draw_address, (machine.stream, op - FIRST_DRAW, a, b, x[c], x[c + 1]))
        x[tape.code[at + 1]] = value


@inline
def _arithmetic(op: int, a: float, b: float) -> float:
    if op == _MUL:
        return a * b
    if op == _ADD:
        return a + b
    if op == _SUB:
        return a - b
    if op == _DIV:
        return a / b
    if op == _LT:
        return 1.0 if a < b else 0.0
    if op == _LE:
        return 1.0 if a <= b else 0.0
    if op == _EQ:
        return 1.0 if a == b else 0.0
    if op == _AND:
        return 1.0 if (a != 0) & (b != 0) else 0.0
    if op == _OR:
        return 1.0 if (a != 0) | (b != 0) else 0.0
    if op == _NOT:
        return 1.0 if a == 0 else 0.0
    if op == _MIN:
        return a if (a < b) | (a != a) else b
    if op == _MAX:
        return a if (a > b) | (a != a) else b
    return -a if op == _NEG else a


@routine
def _function(op: int, a: float, b: float) -> float:
    if op == _ABS:
        return abs(a)
    if op == _FLOOR:
        return np.floor(a)
    if op == _CEIL:
        return np.ceil(a)
    if op == _TRUNC:
        return np.trunc(a)
    if op == _SQRT:
        return math.sqrt(a)
    if op == _POW:
        return math.pow(a, b)
    if op == _REM:
        return np.fmod(a, b)
    if op == _EXP:
        return math.exp(a)
    if op == _LN:
        return math.log(a)
    if op == _LOG10:
        return math.log10(a)
    if op == _FACTORIAL:
        return _factorial(a)
    if op == _SIN:
        return math.sin(a)
    if op == _COS:
        return math.cos(a)
    if op == _TAN:
        return math.tan(a)
    if op == _ASIN:
        return math.asin(a)
    if op == _ACOS:
        return math.acos(a)
    if op == _ATAN:
        return math.atan(a)
    if op == _SINH:
        return math.sinh(a)
    if op == _COSH:
        return math.cosh(a)
    if op == _TANH:
        return math.tanh(a)
    if op == _ASINH:
        return math.asinh(a)
    return math.acosh(a) if op == _ACOSH else math.atanh(a)


@inline
def _factorial(a: float) -> float:
    return math.gamma(a + 1.0) if a >= 0 else math.nan
