"""Writes what changes between firings to the tape: rate rules, windows of time, and comparisons with time."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from sbml_ssa._compile.factoring import dependents
from sbml_ssa._compile.intervals import CONDITIONS, bounds
from sbml_ssa._compile.script import DEGREE, Crossings, Flows, Windows
from sbml_ssa._compile.slots import DOUBT, internal
from sbml_ssa._compile.tape import TapeWriter
from sbml_ssa._compile.timed import WINDOW, TimedChannel
from sbml_ssa._form.expr import TIME, ZERO, Expr, apply, chain, fold, rebuild, substitute, symbol, walk
from sbml_ssa._form.model import Model

_ANCHOR = internal("anchor")
_PROBE = internal("probe start"), internal("probe end")
_RELATIONS = ("lt", "le", "eq")
_JUMPS = (*_RELATIONS, "floor", "ceil", "trunc")


def largest(roots: Iterable[Expr], is_wanted: Callable[[Expr], bool]) -> list[Expr]:
    """The wanted subtrees that are not inside another."""
    found: dict[Expr, None] = {}
    seen: set[Expr] = set()
    pending = list(roots)[::-1]
    while pending:
        each = pending.pop()
        if is_wanted(each):
            found[each] = None
        elif each not in seen:
            seen.add(each)
            pending += each.args[::-1]
    return list(found)


def condition(root: Expr) -> Expr:
    """`root` as logic over comparisons, so that every change of its truth is a change of one of those."""
    return _test(fold(root, _with_tests))


def _test(each: Expr) -> Expr:
    if each.op == "if" and all(branch.op in (*CONDITIONS, "number") for branch in each.args[1:]):
        return each
    return each if each.op in (*CONDITIONS, "number") else apply("not", apply("eq", each, 0))


def _with_tests(each: Expr, args: list[Expr]) -> Expr:
    if each.op == "if":
        return rebuild(each, [_test(args[0]), *args[1:]])
    return rebuild(each, list(map(_test, args)) if each.op in ("and", "or", "not") else args)


def _with_jumps_bare(each: Expr, args: list[Expr]) -> Expr:
    """Every jump in the value is then one of a node in _JUMPS."""
    return (
        args[0] - args[1] * apply("trunc", args[0] / args[1]) if each.op == "rem" else _with_tests(each, args)
    )


class RateRules:
    """Stands a polynomial in time for each variable with a rate rule."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self.names = list(model._rate_rules)
        self._variables = {symbol(name) for name in self.names}
        slopes = [fold(model._inline(slope), _with_jumps_bare) for slope in model._rate_rules.values()]
        moving = self._moving(slopes)
        # What jumps in time is frozen for a step, which ends where one of `switch_tests` changes.
        self._switches = largest(slopes, lambda each: each.op in _JUMPS and each in moving)
        frozen = {each: internal("switch", position) for position, each in enumerate(self._switches)}
        self.switch_tests = [e if e.op in _RELATIONS else apply("eq", e, frozen[e]) for e in self._switches]
        self.slopes = [fold(slope, rebuild, frozen) for slope in slopes]
        moving = self._moving(self.slopes)
        self.is_linear = [slope not in moving for slope in self.slopes]
        self._polynomials = {
            name: _polynomial(name, 1 if is_linear else DEGREE)
            for name, is_linear in zip(self.names, self.is_linear, strict=True)
        }
        self._inlined: dict[Expr, Expr] = {}
        self._memo: dict[Expr, Expr] = {}

    def _moving(self, roots: list[Expr]) -> set[Expr]:
        return dependents(roots, lambda each: each is TIME or each in self._variables)

    def resolved(self, root: Expr) -> Expr:
        """`root` with rules written in, so that nothing in it but time changes between firings."""
        if self._model._rules:
            root = substitute(root, self._model._inlined_rules, self._inlined)
        return substitute(root, self._polynomials, self._memo) if self.names else root

    def _drives(self) -> list[Expr]:
        """The parts of slopes that are known for a whole step: functions of time and of straight lines."""
        lines = {
            n: self._polynomials[n]
            for n, is_linear in zip(self.names, self.is_linear, strict=True)
            if is_linear
        }
        curves = self._variables - set(map(symbol, lines))
        moving, integrated = self._moving(self.slopes), dependents(self.slopes, curves.__contains__)
        drives = largest(self.slopes, lambda e: bool(e.args) and e in moving and e not in integrated)
        # A pulse can hide within the range of a ramp that is added to it, so inner functions count too.
        inner = walk(drives, dict.fromkeys(each for each in walk(drives) if each.op == "if"))
        drives += [each for each in inner if each in moving and _bends(each, moving)]
        return [substitute(each, lines) for each in dict.fromkeys(drives)]

    def write(self, tape: TapeWriter) -> Flows:
        slots = tape.slots
        switches = tape.segment()
        for position, each in enumerate(self._switches):
            switches.copy(switches.compute(each), slots.of(("switch", position)))
        drives = self._drives()
        return Flows(
            slot=np.array([slots.of(name) for name in self.names]),
            coefficient=np.array([slots.of(("power", n, p + 1)) for n in self.names for p in range(DEGREE)]),
            is_linear=np.array(self.is_linear),
            anchor=slots.of(_ANCHOR.value),
            values=tape.segment(self._polynomials.values()).position,
            switches=switches.position,
            slopes=tape.segment(self.slopes).position,
            drives=tape.segment(drives).position,
            drive_bounds=tape.segment(
                end for each in drives for end in bounds(each, {TIME: _PROBE})
            ).position,
            **_tableau(needed=not all(self.is_linear)),
        )


def _bends(each: Expr, moving: set[Expr]) -> bool:
    if each.op == "div":
        return each.args[1] in moving
    return bool(each.args) and each.op not in ("add", "sub", "neg", "mul")


def _polynomial(name: str, degree: int) -> Expr:
    total = internal("power", name, degree)
    for power in range(degree - 1, -1, -1):
        total = (internal("power", name, power) if power else symbol(name)) + (TIME - _ANCHOR) * total
    return total


def _tableau(needed: bool) -> dict[str, Any]:
    fields = {"stage_times": "C", "stage_weights": "A", "error_weights": "E", "dense_weights": "P"}
    if not needed:
        return dict.fromkeys(fields, np.zeros(0))
    from scipy.integrate import RK45

    weights = np.zeros((7, 7))
    weights[:6, :5], weights[6, :6] = RK45.A, RK45.B
    return dict(zip(fields, (np.append(RK45.C, 1.0), weights, RK45.E, RK45.P), strict=True))


def write_crossings(conditions: Sequence[Expr], tape: TapeWriter) -> tuple[Crossings, list[Expr]]:
    """Also returns the comparisons that need a search."""
    timed = dependents(conditions, lambda each: each is TIME)
    thresholds, kinds, searched = [], [], []
    for each in largest(conditions, lambda e: e.op in _RELATIONS and e in timed):
        left, right = each.args
        if (left is TIME and right not in timed) or (right is TIME and left not in timed):
            thresholds.append(right if left is TIME else left)
            kinds.append(2 if each.op == "eq" else (each.op == "lt") == (left is TIME))
        else:
            searched.append(each)
    first = tape.segment(thresholds).position
    for each in searched:
        tape.segment(bounds(each, {TIME: _PROBE}))
    crossings = Crossings(
        thresholds=first,
        equal_is_after=np.array(kinds),
        first_searched=first + 1,
        searched=len(searched),
        probe_start=tape.slots.of(_PROBE[0].value),
        probe_end=tape.slots.of(_PROBE[1].value),
    )
    return crossings, searched


def write_windows(timed: Sequence[TimedChannel], sure_rows: Sequence[int], tape: TapeWriter) -> Windows:
    laws = [each.law for each in timed]
    doubt = chain("add", (each.doubtful.law for each in timed), ZERO)
    totals = tape.segment([doubt, chain("min", laws, ZERO), chain("add", laws, ZERO)])
    for each in timed:
        tape.segment([each.law, each.sure.law, each.doubtful.law])
    return Windows(
        sure_channel=np.array(sure_rows),
        first_segment=totals.position + 1,
        totals=totals.position,
        start=tape.slots.of(WINDOW[0].value),
        end=tape.slots.of(WINDOW[1].value),
        doubt=tape.slots.of(DOUBT.value),
    )
