"""One scalar function for each distinct shape of formula. It finds its operands through a list of slots."""

import math
from collections.abc import Callable, Sequence

from sbml_ssa._compile.emitter import Emitter
from sbml_ssa._compile.formulas import Formula
from sbml_ssa._compile.intervals import bounds
from sbml_ssa._compile.ir import Function, module
from sbml_ssa._compile.machine import MachineCode, compiled
from sbml_ssa._compile.slots import internal
from sbml_ssa._compile.tape import draw_address
from sbml_ssa._compile.templates import is_count, is_dynamic
from sbml_ssa._form.expr import DISTRIBUTIONS, Expr, contains
from sbml_ssa._form.model import LARGEST_COUNT

Writer = Callable[[Function, Formula], str]  # fills the function, and returns its heading with {} for a name


def compile_shapes(write: Writer, shapes: Sequence[Formula]) -> tuple[MachineCode, list[int]]:
    """The code, to be kept alive, and each shape's address."""
    functions = [Function() for _ in shapes]
    names = [f"@shape{position}" for position in range(len(shapes))]
    headings = [write(f, shape).format(name) for f, shape, name in zip(functions, shapes, names, strict=True)]
    code = compiled(module(list(zip(functions, headings, strict=True))))
    return code, [code.address(name[1:]) for name in names]


def _slots(code: Function, formula: Formula) -> dict[Expr, str]:
    return {
        each: code.let(f"zext i32 {code.load('i32', '%arguments', position)} to i64")
        for position, each in enumerate(formula.placeholders)
    }


def value(code: Function, formula: Formula) -> str:
    leaves = {each: code.load("double", "%x", slot) for each, slot in _slots(code, formula).items()}
    code.do(f"ret double {Emitter(code, leaves).number(formula.roots[0])}")
    return "double {}(ptr %x, ptr %arguments)"


def _bound(code: Function, formula: Formula, side: int) -> str:
    leaves: dict[Expr, str] = {}
    box = {}
    for each, slot in _slots(code, formula).items():
        if is_dynamic(each):
            low, high = box[each] = internal("low", each.value), internal("high", each.value)
            leaves |= {low: code.load("double", "%low", slot), high: code.load("double", "%high", slot)}
        else:
            leaves[each] = code.load("double", "%x", slot)
    code.do(f"ret double {Emitter(code, leaves).number(bounds(formula.roots[0], box)[side])}")
    return "double {}(ptr %x, ptr %low, ptr %high, ptr %arguments)"


def lower_bound(code: Function, formula: Formula) -> str:
    return _bound(code, formula, 0)


def upper_bound(code: Function, formula: Formula) -> str:
    return _bound(code, formula, 1)


def assignments(code: Function, formula: Formula) -> str:
    """Makes the assignments, and returns 1 if any value is NaN, or is given to a count and is none."""

    def draw(each: Expr, args: list[str]) -> str:
        count = len(DISTRIBUTIONS[each.value[0]])
        limits = args[count:] or [code.operand(-math.inf), code.operand(math.inf)]
        reals = ", ".join(f"double {a}" for a in (args[0], args[count - 1], *limits))
        kind = list(DISTRIBUTIONS).index(each.value[0])
        return code.let(f"call double {sampler}(ptr %stream, i64 {kind}, {reals})")

    if any(contains(root, "draw") for root in formula.roots):
        sampler = code.let(f"inttoptr i64 {draw_address()} to ptr")
    slots = _slots(code, formula)
    emitter = Emitter(
        code, {each: code.load("double", "%x", slot) for each, slot in slots.items()}, draw=draw
    )
    values = [emitter.number(root) for root in formula.roots[1::2]]
    failed = "false"
    for target, new in zip(formula.roots[::2], values, strict=True):
        code.store("double", "%x", slots[target], new)
        allowed = new
        if is_count(target):
            whole = code.intrinsic("floor", new)
            is_in_range = code.logic(
                "and", code.compare("oge", new, 0.0), code.compare("ole", new, float(LARGEST_COUNT))
            )
            allowed = code.select(is_in_range, whole, math.nan)
        failed = code.logic("or", failed, code.compare("une", new, allowed))
    code.do(f"ret i64 {code.lanes_set(failed)}")
    return "i64 {}(ptr %x, ptr %arguments, ptr %stream)"
