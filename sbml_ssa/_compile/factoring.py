"""Rewrites a rate law as a coefficient, which is constant between events, times what changes at firings.

That moves a value by a few ulp. It is done only where nothing can cancel, so a law that is exactly zero as
written, such as 1 - X/K at X = K, stays zero.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from sbml_ssa._form.expr import ONE, ZERO, Expr, apply, chain, node, walk

_MOST_FACTORS = 20  # with more, a gathered power of a scale such as 6e23 could overflow
_DEEPEST, _LARGEST_SMOOTH = 24, 200  # shared subtrees would multiply without these


def dependents(roots: Iterable[Expr], is_source: Callable[[Expr], bool]) -> set[Expr]:
    """The nodes that are a source or read one."""
    found: set[Expr] = set()
    for each in walk(roots):
        if is_source(each) or not found.isdisjoint(each.args):
            found.add(each)
    return found


def factors(root: Expr) -> tuple[list[Expr], list[Expr]]:
    """The numerators and the denominators of a product."""
    found: tuple[list[Expr], list[Expr]] = ([], [])
    pending = [(root, 0)]
    while pending:
        each, side = pending.pop()
        has_room = len(pending) + len(found[0]) + len(found[1]) < _MOST_FACTORS
        if has_room and each.op in ("mul", "div"):
            pending += [(each.args[1], side ^ (each.op == "div")), (each.args[0], side)]
        elif (
            has_room
            and each.op == "pow"
            and each.args[1].op == "number"
            and each.args[1].value in (1, 2, 3, 4)
        ):
            pending += [(each.args[0], side)] * int(each.args[1].value)
        elif each is not ONE:
            found[side].append(each)
    return found


def quotient(numerators: Iterable[Expr], denominators: Iterable[Expr]) -> Expr:
    top = chain("mul", (each for each in numerators if each is not ONE), ONE)
    bottom = chain("mul", denominators, ONE)
    return top if bottom is ONE else top / bottom


def falling_factor(factor: Expr, is_count: Callable[[Expr], bool]) -> tuple[Expr, int] | None:
    """(X, n) if the factor is X - n for a count X and a whole n >= 0."""
    if is_count(factor):
        return factor, 0
    if factor.op in ("sub", "add") and is_count(factor.args[0]) and factor.args[1].op == "number":
        offset = factor.args[1].value * (1 if factor.op == "sub" else -1)
        if offset >= 0 and offset.is_integer():
            return factor.args[0], int(offset)
    return None


def floored(law: Expr, consumed: Iterable[tuple[Expr, int]]) -> Expr:
    """`law`, or 0 where a count is less than the firing takes."""
    enough = chain("and", (apply("le", amount, count) for count, amount in consumed), ONE)
    return law if enough is ONE else apply("if", enough, law, ZERO)


@dataclass(frozen=True)
class Factored:
    coefficient: Expr
    numerators: list[Expr]
    denominators: list[Expr]

    def joined(self) -> Expr:
        return quotient([self.coefficient, *self.numerators], self.denominators)

    def mass_action(self, is_count: Callable[[Expr], bool]) -> list[tuple[Expr, int]] | None:
        """The factors X - n, by n, if they are all there is and their product is never negative."""
        found = [each for factor in self.numerators if (each := falling_factor(factor, is_count))]
        if self.denominators or len(found) < len(self.numerators):
            return None
        is_complete = all(n == 0 or (count, n - 1) in found for count, n in found)
        return sorted(found, key=lambda each: each[1]) if is_complete else None


def factored(law: Expr, dynamic: set[Expr], depth: int = 0) -> Factored:
    """`dynamic` holds the nodes of `law` that change at firings."""
    sides = factors(law)
    coefficient = quotient(*([each for each in side if each not in dynamic] for side in sides))
    top, bottom = ([_tuned(each, dynamic, depth + 1) for each in side if each in dynamic] for side in sides)
    return Factored(coefficient, top, bottom)


def _tuned(factor: Expr, dynamic: set[Expr], depth: int) -> Expr:
    def inner(each: Expr) -> Expr:
        return factored(each, dynamic, depth).joined() if each in dynamic else each

    if depth > _DEEPEST or not factor.args or _size(factor, dynamic) > _LARGEST_SMOOTH:
        return factor
    if factor.op == "if":
        return apply("if", factor.args[0], *map(inner, factor.args[1:]))
    if factor.op == "max" and ZERO in factor.args:
        return apply("max", *map(inner, factor.args))
    if factor.op == "pow":  # "power" is pow to about 1e-13, and many times faster
        return node("power", (inner(factor.args[0]), factor.args[1]))
    if factor.op == "add" and not any(_may_cancel(each, dynamic) for each in walk([factor])):
        return inner(factor.args[0]) + inner(factor.args[1])
    return factor


def _may_cancel(each: Expr, dynamic: set[Expr]) -> bool:
    """A difference of constants is no likelier to be negative than a parameter is."""
    if each.op == "number":
        return each.value < 0
    return each.op == "neg" or (each in dynamic and each.op in ("sub", "sin", "cos", "ln", "log10"))


def _size(root: Expr, dynamic: set[Expr]) -> int:
    """The number of dynamic nodes with shared subtrees written out."""
    sizes: dict[Expr, int] = {}
    for each in walk([root]):
        sizes[each] = 1 + sum(sizes[a] for a in each.args) if each in dynamic else 0
    return sizes[root]
